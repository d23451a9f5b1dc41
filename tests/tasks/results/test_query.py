import json
from pathlib import Path

from tests.helpers import (
    write_dump,
)

DAY = "2024-05-13"


def test_query_prints_three_formats_and_changes_nothing(cli):
    cli("run", write_dump(DAY))
    query = "SELECT day, count(*) AS trips FROM trips GROUP BY day"
    assert json.loads(cli("query", query, "--format", "json").out) == [{"day": DAY, "trips": 60}]
    assert cli("query", query, "--format", "csv").out == f"day,trips\n{DAY},60\n"
    assert "[bold]x" in cli("query", "SELECT '[bold]x' AS text").out
    assert "60" in cli("query", "PIVOT trips ON day USING count(*) GROUP BY day").out
    for statement in (
        "DROP VIEW trips",
        "COPY trips TO 'out.csv'",
        "EXPLAIN ANALYZE COPY trips TO 'out.csv'",
    ):
        assert "read-only" in cli("query", statement, fails=True).err
    assert not Path("out.csv").exists()
    assert "The tables are" in cli("query", "FROM nothing", fails=True).err
