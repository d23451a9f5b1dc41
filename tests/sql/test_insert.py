import math
from datetime import date

from bikezones import sql


def test_rows_arrive_unchanged_and_in_order():
    rows = [
        (0.1 + 0.2, 2**62 + 1, 'O\'Neill "Øst"\n\\', date(2024, 5, 13), ["a", "b"]),
        (5e-324, -1, "007", None, []),
        (math.inf, None, "null", None, None),
    ] * 1000
    with sql.connect() as db:
        db.execute("CREATE TABLE found (x DOUBLE, n BIGINT, row VARCHAR, day DATE, names VARCHAR[])")
        sql.insert(db, "found", [])
        sql.insert(
            db, "found", (dict(zip(("x", "n", "row", "day", "names"), row, strict=True)) for row in rows)
        )
        assert db.execute("FROM found").fetchall() == rows
