-- Each way that the rows of the table named in $rows refer to a station, with its median position.
-- Past 1,001 rows the median is that of a fixed sample, which keeps memory flat.
WITH ends AS (
    SELECT row_number * 2654435761 % 4294967296 AS shuffled, origin_id AS id, origin_name AS name, origin_lat AS lat, origin_lon AS lon
    FROM query_table($rows) WHERE damage IS NULL
    UNION ALL
    SELECT row_number * 2654435761 % 4294967296 + 1, destination_id, destination_name, destination_lat, destination_lon
    FROM query_table($rows) WHERE damage IS NULL
)

SELECT
    id,
    name,
    list_median(arg_min(lat, shuffled, 1001) FILTER (lat <> 0 OR lon <> 0)) AS lat,
    list_median(arg_min(lon, shuffled, 1001) FILTER (lat <> 0 OR lon <> 0)) AS lon,
    count(*) AS rows
FROM ends
WHERE id IS NOT NULL OR name IS NOT NULL
GROUP BY id, name
ORDER BY rows DESC, id, name;
