"""Store the stops of the live service, which publishes the same day again about once a minute.

A publication is one Parquet file in `live-stops/`, committed by one record in `live-days/`. The record's name
says all there is to know, so records are listed but never read. Replaced records are removed at once, and only
their files wait for the grace period. So readers list about one name a day, however often it was published.
"""

import secrets
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.warehouse import names
from bikezones.tasks.warehouse.warehouse import Warehouse

_RECORDS, _FILES = "live-days", "live-stops"
_PARALLEL_REMOVALS = 16  # A whole day's files may be due at once, and on S3 each takes a request.


def publications(warehouse: Warehouse, first: date = date.min, last: date = date.max) -> list[str]:
    """Return the id of the last publication of each day and state, from day `first` to day `last`."""
    latest = _latest(_committed(warehouse, f"{first}." if first == last else ""))
    return [publication for publication in latest if first <= day_of(publication) <= last]


def last_publication(warehouse: Warehouse, day: date, state_id: str) -> str | None:
    return max(_committed(warehouse, f"{day}.{state_id}_"), default=None)


def day_of(publication: str) -> date:
    return date.fromisoformat(publication[:10])


def number_of(publication: str) -> int:
    """Return which publication of its day and state this is. The first is 1."""
    return int(publication.split("_")[1])


def file_key(publication: str) -> str:
    return f"{_FILES}/{publication}.parquet"


def record_key(publication: str) -> str:
    return f"{_RECORDS}/{publication}.json"


def publish(warehouse: Warehouse, day: date, state_id: str, parquet: bytes) -> str:
    """Make a Parquet file the stops of this day and state, and return the new publication's id."""
    earlier = _committed(warehouse, f"{day}.{state_id}_")
    publication = warehouse.next_id(_RECORDS, f"{day}.{state_id}")
    warehouse.store.write(file_key(publication), parquet)
    warehouse.store.write(record_key(publication), b"{}")
    for replaced in earlier[:-1]:  # A reader that is listing right now may see only the last one.
        warehouse.store.remove(record_key(replaced))
    return publication


def collect_garbage(warehouse: Warehouse, deadline: float) -> None:
    """Remove the files that were already unused at `deadline`. Refresh the catalog first.

    Each call writes one marker in `unused/`, which lists all files that are unused now.
    """
    store = warehouse.store
    stored = {
        name.removesuffix(".parquet") for name in filter(names.LIVE_FILE.fullmatch, store.files(_FILES))
    }
    committed = _committed(warehouse)
    unused = stored - set(_latest(committed))
    markers = store.files("unused", f"{_FILES}.")
    expired = [name for name in filter(names.LIVE_MARKER.fullmatch, markers) if markers[name] <= deadline]
    due: set[str] = set()
    if expired:
        with suppress(FileNotFoundError, BikezonesError):  # Another process has just dealt with it.
            listed = store.read([f"unused/{max(expired, key=markers.__getitem__)}"])[0]
            due = unused & set(listed.decode(errors="replace").split())
    for publication in due.intersection(committed):
        store.remove(record_key(publication))
    with ThreadPoolExecutor(_PARALLEL_REMOVALS) as pool:
        list(pool.map(store.remove, [*map(file_key, due), *(f"unused/{name}" for name in expired)]))
    if waiting := unused - due:
        store.write(f"unused/{_FILES}.{secrets.token_hex(8)}", "\n".join(sorted(waiting)).encode())


def _committed(warehouse: Warehouse, prefix: str = "") -> list[str]:
    records = filter(names.LIVE_RECORD.fullmatch, warehouse.record_names(_RECORDS, prefix))
    return [name.removesuffix(".json") for name in records]


def _latest(committed: Iterable[str]) -> list[str]:
    return list({publication.partition("_")[0]: publication for publication in committed}.values())
