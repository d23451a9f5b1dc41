-- Each distinct (id, name) of a station in the table named by $rows, with its row count and median position.
-- Above about 1,000 rows the median comes from a deterministic sample, so that memory use stays constant.
WITH ends AS NOT MATERIALIZED (
    SELECT row_number, origin_id AS id, origin_name AS name, origin_lat AS lat, origin_lon AS lon
    FROM query_table($rows) WHERE damage IS NULL
    UNION ALL
    SELECT row_number, destination_id, destination_name, destination_lat, destination_lon
    FROM query_table($rows) WHERE damage IS NULL
),

mentions AS MATERIALIZED (
    SELECT id, name, hash(id, name) AS spelling, count(*) AS rows, count(*) FILTER (lat <> 0 OR lon <> 0) AS placed_rows
    FROM ends
    WHERE id IS NOT NULL OR name IS NOT NULL
    GROUP BY id, name
),

-- This joins every row, so it uses a 64-bit hash: one integer is faster to compare than two texts that may be NULL.
-- A collision would only mix two stations' positions. With 100,000 stations, its chance is under one in a billion.
positions AS (
    SELECT spelling, median(lat) AS lat, median(lon) AS lon
    FROM ends
    JOIN mentions ON hash(ends.id, ends.name) = spelling
    WHERE (lat <> 0 OR lon <> 0) AND row_number * 2654435761 % 4294967296 / 4294967296 * placed_rows < 1000
    GROUP BY spelling
)

SELECT id, name, lat, lon, rows
FROM mentions
LEFT JOIN positions USING (spelling)
ORDER BY rows DESC, id, name;
