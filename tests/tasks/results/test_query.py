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


WRITERS = [
    "WITH c AS (COPY (SELECT 1) TO '{}') SELECT 1",
    "SELECT (WITH c AS MATERIALIZED (COPY (SELECT 1) TO '{}') SELECT 1)",
    "EXPLAIN ANALYZE WITH c AS (COPY (SELECT 1) TO '{}') SELECT 1",
    "SUMMARIZE WITH c AS (COPY (SELECT 1) TO '{}') SELECT 1",
    "PIVOT (WITH c AS (COPY (SELECT 1) TO '{}') FROM trips) ON day",
    "FROM query('WITH c AS (COPY (SELECT 1) TO ''{}'') SELECT 1')",
    "FROM json_execute_serialized_sql(json_serialize_sql('WITH c AS (COPY (SELECT 1) TO ''{}'') SELECT 1'))",
    "FROM enable_logging(storage = 'file', storage_path = '{}.csv')",
    "FROM trips, system.main.\"ENABLE_PROFILING\"(save_location = '{}.json')",
    "PIVOT enable_logging(storage = 'file', storage_path = '{}.csv') ON x",
    "WITH c AS (COPY (SELECT 1) TO '{}') PIVOT trips ON day",
    "COPY (WITH t AS (FROM trips) PIVOT t ON day) TO '{}'",
    "PIVOT trips ON day; COPY trips TO '{}'",
]


def test_no_query_writes_a_file_locally_or_on_s3(cli, bucket):
    def everything():
        local = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
        return local, {item.key: item.e_tag for item in bucket.objects.all()}

    remote = f"s3://{bucket.name}"
    cli("run", write_dump(DAY))
    cli("run", "dumps", "--warehouse", remote)
    before = everything()
    targets = {
        "warehouse": next(Path().rglob("trips.parquet")),
        remote: f"{remote}/{next(key for key in before[1] if key.endswith('trips.parquet'))}",
    }
    for warehouse, target in targets.items():
        for statement in WRITERS:
            assert (
                "read-only"
                in cli("query", statement.format(target), "--warehouse", warehouse, fails=True).err
            )
    assert everything() == before


def test_queries_may_still_read_anything(cli):
    cli("run", write_dump(DAY))
    for statement in (
        f"SELECT count(*) FROM read_csv('dumps/{DAY}.csv')",
        "WITH RECURSIVE r(n) AS (SELECT 59 UNION SELECT 60 FROM r) SELECT n, 'copy' AS \"update\" FROM r",
        "SUMMARIZE trips",
        "WITH days AS (SELECT day FROM trips) PIVOT days ON day",
        "UNPIVOT (PIVOT (SELECT day FROM trips) ON day) ON COLUMNS(*)",
        "EXPLAIN ANALYZE SELECT count(*) FROM range(60)",
    ):
        assert "60" in cli("query", statement).out
