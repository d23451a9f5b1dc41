-- Each way that the rows of the table named in $rows refer to a station, with its median position.
-- Past about a thousand rows the median is that of a fixed sample, which keeps memory flat.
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
