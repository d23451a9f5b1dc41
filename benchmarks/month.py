"""Generate synthetic months of trips, in the layouts of two operators."""

import zipfile
from pathlib import Path

from bikezones import sql

_MACROS = """
CREATE MACRO draw(n, salt, count) AS (hash(n, salt) % count)::BIGINT;
CREATE MACRO name(station) AS 'West ' || station || ' St & Synthetic Ave' || if(station % 20 = 0, ', North', '');
CREATE MACRO lat(station) AS round(40.6 + draw(station, 'lat', 1000000) / 4e6 + 1e-8, 8);
CREATE MACRO lon(station) AS round(-74.05 + draw(station, 'lon', 1000000) / 5e6 + 1e-8, 8);
"""
_LIKE_CITI_BIKE = """
SELECT
    upper(md5(n::VARCHAR)[:16]) AS ride_id,
    ['classic_bike', 'electric_bike'][1 + n % 2] AS rideable_type,
    TIMESTAMP '2024-06-01' + to_milliseconds(draw(n, 'start', 30 * 86400000::BIGINT)) AS started_at,
    started_at + to_milliseconds(120000 + draw(n, 'length', 1800000)) AS ended_at,
    name(a) AS start_station_name, (5000 + a) || '.04' AS start_station_id,
    name(b) AS end_station_name, (5000 + b) || '.04' AS end_station_id,
    lat(a) AS start_lat, lon(a) AS start_lng, lat(b) AS end_lat, lon(b) AS end_lng,
    if(n % 5 = 0, 'casual', 'member') AS member_casual
FROM (SELECT range AS n, draw(n, 'a', 2200) AS a, draw(n, 'b', 2200) AS b FROM range(4000000))
"""
_LIKE_LONDON = """
SELECT
    140000000 + n AS "Rental Id", 60 * minutes AS "Duration", draw(n, 'bike', 14000) AS "Bike Id",
    started_at + to_minutes(minutes) AS "End Date", b AS "EndStation Id", b || ' Road, Synthetic Park' AS "EndStation Name",
    started_at AS "Start Date", a AS "StartStation Id", a || ' Road, Synthetic Park' AS "StartStation Name"
FROM (
    SELECT
        range AS n, 1 + draw(n, 'a', 800) AS a, 1 + draw(n, 'b', 800) AS b, 2 + draw(n, 'length', 30) AS minutes,
        TIMESTAMP '2024-09-01' + to_minutes(draw(n, 'start', 30 * 1440)) AS started_at
    FROM range(2000000)
)
"""


def write_citi_bike_month(folder: Path) -> dict[str, Path]:
    """Write 4 million rows of 13 columns as CSV, zipped, with damaged lines and as Parquet. Return the paths by label."""
    folder.mkdir()
    plain, damaged, packed, typed = (
        folder / name for name in ("month.csv", "damaged.csv", "month.zip", "month.parquet")
    )
    with sql.connect() as db:
        db.execute(_MACROS)
        db.sql(_LIKE_CITI_BIKE).write_csv(str(plain))
        db.sql(_LIKE_CITI_BIKE).write_parquet(str(typed))
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(plain, plain.name)
    with plain.open("rb") as lines, damaged.open("wb") as copy:
        copy.writelines(line if n % 10_000 < 9_999 else line[:20] + b'"\n' for n, line in enumerate(lines))
    return {"CSV": plain, "zipped CSV": packed, "CSV with 400 damaged lines": damaged, "Parquet": typed}


def write_london_month(folder: Path) -> dict[str, Path]:
    """Write 2 million rows of 9 columns as CSV with two kinds of dates, and as Parquet. Return the paths by label."""
    folder.mkdir()
    day_first, iso, typed = (folder / name for name in ("day-first.csv", "iso.csv", "month.parquet"))
    with sql.connect() as db:
        db.execute(_MACROS)
        db.sql(_LIKE_LONDON).write_csv(str(day_first), timestamp_format="%d/%m/%Y %H:%M")
        db.sql(_LIKE_LONDON).write_csv(str(iso), timestamp_format="%Y-%m-%d %H:%M")
        db.sql(_LIKE_LONDON).write_parquet(str(typed))
    return {"CSV, day first": day_first, "CSV, ISO dates": iso, "Parquet": typed}
