"""The names of the files in a warehouse.

Apart from a few fixed names, each contains a random token or a digest, so an unrelated file will not match by
accident. A file that matches none of them belongs to someone else, and is never read or removed.
"""

import re

from bikezones.sql import schema

FORMAT_FILE = "format.json"
CATALOG_FILE = "bikezones.duckdb"
RECORDS_COPY_FILE = "bikezones-records.json.gz"
DEMO_FILE = "synthetic-demo.json"
RECORD_FOLDERS = (
    "runs",
    "plans",
    "replays",
    "ledger",
    "sources",
    "spellings",
    "newest-lists",
    "status-batches",
    "service-days",
    "live-days",
)
FOLDERS = (*RECORD_FOLDERS, "staged", "tables", "live-stops", "reports", "unused")

_DAY = r"\d{4}-\d\d-\d\d"
_ID = rf"(?:{_DAY}|batch)_\d{{6}}_[0-9a-f]{{8}}(?:_f\d+)?"
_LIVE_ID = rf"{_DAY}\.[0-9a-f]{{8}}_\d{{6}}_[0-9a-f]{{8}}_f\d+"  # The day is followed by a state id.
_TEMPORARY_FILE = r"\.unfinished-[0-9a-f]{16}"
_DATA_DOCS = r"data-docs/(index\.html|(expectations|validations|static)/.+)"

TEMPORARY_FILE = re.compile(_TEMPORARY_FILE)
RECORD = re.compile(rf"({_ID}|{_LIVE_ID}|[0-9a-f]{{16}})\.json")
STARTED = re.compile(rf"{_ID}\.started")
TABLES_FOLDER = re.compile(rf"tables/{_ID}")
TABLE_FILE = re.compile(
    rf"tables/{_ID}/(({'|'.join(schema.TABLES)})\.parquet|{_DATA_DOCS}|(data-docs/)?{_TEMPORARY_FILE})"
)
STAGED_FILE = re.compile(rf"staged/[0-9a-f]{{16}}/(\d+-({_DAY}\.parquet|stations\.json)|{_TEMPORARY_FILE})")
UNUSED_MARKER = re.compile(rf"tables\.{_ID}|staged\.[0-9a-f]{{16}}(\..+)?")
LIVE_RECORD = re.compile(rf"{_LIVE_ID}\.json")
LIVE_FILE = re.compile(rf"{_LIVE_ID}\.parquet")
LIVE_MARKER = re.compile(r"live-stops\.[0-9a-f]{16}")


def format_of(record_id: str) -> int:
    """Return the format version of a record's tables, which tells their columns without opening them."""
    return int(match[1]) if (match := re.search(r"_f(\d+)$", record_id)) else 1
