import pytest

from bikezones import sql
from bikezones.tasks.results.read_only import only_reads

PIVOT = "PIVOT rides ON station USING sum(trips)"
PIVOTED = [(3, 4)]


@pytest.fixture
def db():
    with sql.connect() as db:
        db.execute("CREATE TABLE rides AS FROM (VALUES ('a', 1), ('a', 2), ('b', 4)) AS v(station, trips)")
        yield db


@pytest.mark.parametrize(
    ("statement", "rows"),
    [
        (PIVOT, PIVOTED),
        (f"({PIVOT});", PIVOTED),
        ("pivot_wider rides ON station USING sum(trips)", PIVOTED),
        ("WITH r AS (FROM rides) PIVOT r ON station USING sum(trips)", PIVOTED),
        ("PIVOT rides ON station IN (SELECT 'b') USING sum(trips)", [(4,)]),
        (f"WITH p AS ({PIVOT}) SELECT a, b FROM p", PIVOTED),
        (f"FROM (FROM (WITH p AS ({PIVOT}) FROM p))", PIVOTED),
        (f"SELECT (SELECT a + b FROM ({PIVOT}))", [(7,)]),
        (f"FROM ({PIVOT}) UNION ALL FROM ({PIVOT})", PIVOTED * 2),
        (f"UNPIVOT ({PIVOT}) ON a, b", [("a", 3), ("b", 4)]),
        (f"WITH p AS ({PIVOT}) FROM p UNPIVOT (trips FOR station IN (a, b))", [("a", 3), ("b", 4)]),
        ("WITH r AS (SELECT 3 AS a) UNPIVOT r ON a", [("a", 3)]),
        ("FROM rides PIVOT (sum(trips) FOR station IN ('a', 'b'))", PIVOTED),
        ("PIVOT range(2) ON range", [(1, 1)]),
        # Words that would write are harmless in comments, strings and quoted names.
        (f"-- Zürich: copy this\n/* and update it */ {PIVOT}", PIVOTED),
        (f"SELECT 'é copy\n\\' AS \"update\", a FROM ({PIVOT})", [("é copy\n\\", 3)]),
        ("WITH query AS (FROM rides) PIVOT query ON station USING sum(trips)", PIVOTED),
    ],
)
def test_pivot_and_unpivot_run_at_any_depth(db, statement, rows):
    assert only_reads(db, statement)
    assert db.execute(statement).fetchall() == rows


@pytest.mark.parametrize("prefix", ["DESCRIBE", "SUMMARIZE", "EXPLAIN", "EXPLAIN ANALYZE"])
def test_a_pivot_may_be_described_or_explained(db, prefix):
    assert only_reads(db, f"{prefix} {PIVOT}")
    assert db.execute(f"{prefix} {PIVOT}").fetchall()


@pytest.mark.parametrize(
    "statement",
    [
        f"COPY ({PIVOT}) TO 'out.csv'",
        f"CREATE TABLE pivoted AS {PIVOT}",
        f"CREATE TEMP TABLE pivoted AS {PIVOT}",
        f"INSERT INTO rides {PIVOT}",
        f"SET VARIABLE a = (SELECT a FROM ({PIVOT}))",
        f"EXPLAIN ANALYZE CREATE TABLE pivoted AS {PIVOT}",
        f"/* SELECT */ EXPLAIN ANALYZE CREATE TABLE pivoted AS {PIVOT}",
        f"{PIVOT}; DROP TABLE rides",
        f"WITH p AS ({PIVOT}) DELETE FROM rides",
        f"WITH p AS ({PIVOT}) UPDATE rides SET trips = 0",
        f"WITH p AS ({PIVOT}) INSERT INTO rides FROM p",
        f"WITH p AS ({PIVOT}) MERGE INTO rides USING p ON true WHEN MATCHED THEN DO NOTHING",
        f"WITH c AS (COPY rides TO 'out.csv') {PIVOT}",
        f"WITH c AS (/* é */copy/**/rides TO 'out.csv') {PIVOT}",
        f"WITH c AS (COPY\N{NO-BREAK SPACE}rides TO 'out.csv') {PIVOT}",
        f"WITH c AS (\N{ZERO WIDTH SPACE}COPY rides TO 'out.csv') {PIVOT}",
        f"FROM (WITH c AS (DELETE FROM rides RETURNING *) {PIVOT})",
        f"UNPIVOT (WITH c AS (COPY rides TO 'out.csv') {PIVOT}) ON a",
        "UNPIVOT (WITH c AS (COPY rides TO 'out.csv') FROM rides) ON trips",
        "PIVOT rides ON station IN (WITH c AS (COPY rides TO 'out.csv') SELECT 'a')",
        f"FROM ({PIVOT}), enable_logging()",
        f"FROM ({PIVOT}), enable_logging /* comment */ -- another\n ()",
        f'FROM ({PIVOT}), system.main."ENABLE_LOGGING"()',
        f"FROM ({PIVOT}), query('SELECT 1')",
        f"SELECT ('SELECT 1').json_serialize_plan() FROM ({PIVOT})",
        "ALTER TABLE rides ADD COLUMN chance DOUBLE DEFAULT random()",  # DuckDB expands this one too.
    ],
)
def test_a_statement_that_writes_is_refused_even_with_a_pivot(db, statement):
    assert not only_reads(db, statement)
