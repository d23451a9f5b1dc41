"""Generate a synthetic month of trips like a Citi Bike export: 4 million rows, 13 columns, some quoted fields."""

import zipfile
from pathlib import Path

from bikezones import sql

_ROWS = """
CREATE MACRO draw(n, salt, count) AS (hash(n, salt) % count)::BIGINT;
CREATE MACRO name(station) AS 'West ' || station || ' St & Synthetic Ave' || if(station % 20 = 0, ', North', '');
CREATE MACRO lat(station) AS round(40.6 + draw(station, 'lat', 1000000) / 4e6 + 1e-8, 8);
CREATE MACRO lon(station) AS round(-74.05 + draw(station, 'lon', 1000000) / 5e6 + 1e-8, 8);
CREATE VIEW month AS
SELECT
    upper(md5(n::VARCHAR)[:16]) AS ride_id,
    ['classic_bike', 'electric_bike'][1 + n % 2] AS rideable_type,
    TIMESTAMP '2024-06-01' + to_milliseconds(draw(n, 'start', 30 * 86400000::BIGINT)) AS started_at,
    started_at + to_milliseconds(120000 + draw(n, 'length', 1800000)) AS ended_at,
    name(a) AS start_station_name, (5000 + a) || '.04' AS start_station_id,
    name(b) AS end_station_name, (5000 + b) || '.04' AS end_station_id,
    lat(a) AS start_lat, lon(a) AS start_lng, lat(b) AS end_lat, lon(b) AS end_lng,
    if(n % 5 = 0, 'casual', 'member') AS member_casual
FROM (SELECT range AS n, draw(n, 'a', 2200) AS a, draw(n, 'b', 2200) AS b FROM range(4000000));
"""


def write_month(folder: Path) -> dict[str, Path]:
    """Write the same rows as CSV, zipped CSV, CSV with damaged lines and Parquet. Return the paths by label."""
    folder.mkdir()
    plain, damaged, packed, typed = (
        folder / name for name in ("month.csv", "damaged.csv", "month.zip", "month.parquet")
    )
    with sql.connect() as db:
        db.execute(_ROWS)
        db.table("month").write_csv(str(plain))
        db.table("month").write_parquet(str(typed))
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(plain, plain.name)
    with plain.open("rb") as lines, damaged.open("wb") as copy:
        copy.writelines(line if n % 10_000 < 9_999 else line[:20] + b'"\n' for n, line in enumerate(lines))
    return {"plain": plain, "zipped": packed, "400 damaged lines": damaged, "Parquet": typed}
