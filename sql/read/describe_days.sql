-- The digest ignores the order and the packaging of the rows, so a copy of a file has the same one.
-- The sketch is a sample of the rides without their date, the same sample on whatever date they are filed.
WITH described AS (
    SELECT
        filed_day AS day,
        count(*) AS rows,
        count(*) FILTER (started_at IS NOT NULL AND operation IS DISTINCT FROM 'dropoff') AS departures,
        sum(md5_number_lower(concat_ws(
            '|', damage, started_at, ended_at, trip_id, bike_id, operation, by_staff,
            'from', origin_id, origin_name, origin_lat, origin_lon,
            'to', destination_id, destination_name, destination_lat, destination_lon
        ))::HUGEINT) + count(DISTINCT (bike_id, rider_tag)) FILTER (rider_tag IS NOT NULL) AS content,
        max(started_at) AS last_at,
        min(
            md5_number_lower(concat_ws(
                '|', started_at::TIME, ended_at::TIME, coalesce(origin_id, origin_name), coalesce(destination_id, destination_name)
            )) >> 32,
            16
        ) FILTER (started_at IS NOT NULL) AS sketch
    FROM filed_rows
    GROUP BY filed_day
)

SELECT day, rows, departures, md5(content::VARCHAR)[:16] AS digest, last_at, coalesce(sketch, []) AS sketch
FROM described
ORDER BY day;
