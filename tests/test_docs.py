import json
import re
import subprocess
import sys
from pathlib import Path

from tests.helpers import HEADER, SMALL, trip_lines, write, write_stations

DOCS = Path(__file__).parents[1] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def test_every_documented_query_gives_rows(cli):
    lines = [*trip_lines("2024-05-13", 200, hours=(8, 9)), "broken"]
    cli(
        "run",
        write("dump.csv", HEADER, *lines),
        "--stations",
        write_stations(stations=14),
        *SMALL,
        "--method",
        "kmeans",
    )
    cli("plan", "--date", "2024-05-14", "--period-minutes", 720)
    queries = re.findall(r"```sql\n(.*?)```", page("queries.md"), re.DOTALL)
    assert len(queries) >= 12
    for query in queries:
        assert json.loads(cli("query", query, "--format", "json").out), query


def test_the_table_reference_is_current():
    assert subprocess.check_output([sys.executable, DOCS / "generate_tables.py"], text=True) == page(
        "tables.md"
    )
