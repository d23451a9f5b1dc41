-- The digest ignores the order and the packaging of the rows, so a copy of a file has the same one.
-- The sketch is a sample of the rides without their date, the same sample on whatever date they are filed.
-- Rides draw lots by their times alone, which spares all but a few the cost of a second MD5.
WITH drawn AS NOT MATERIALIZED (
    SELECT
        *,
        (epoch_ms(started_at) % 86400000 * 2654435761 + coalesce(epoch_ms(ended_at) % 86400000, 0) * 2246822519) % 1000000007 AS lot
    FROM filed_rows
),

described AS MATERIALIZED (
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
        min(lot, 16)[-1] AS last_lot
    FROM drawn
    GROUP BY filed_day
),

sketches AS (
    SELECT day, min(
        lot * 1048576 + (md5_number_lower(concat_ws(
            '|', coalesce(origin_id, origin_name), coalesce(destination_id, destination_name)
        )) >> 44)::BIGINT,
        16
    ) AS sketch
    FROM drawn
    JOIN described ON filed_day = day AND lot <= last_lot
    GROUP BY day
)

SELECT day, rows, departures, md5(content::VARCHAR)[:16] AS digest, last_at, coalesce(sketch, []) AS sketch
FROM described
LEFT JOIN sketches USING (day)
ORDER BY day;
