-- File each row under its day. A row without a believable day is filed with the departure nearest
-- above it, so that some day answers for it.
CREATE OR REPLACE TABLE undated_rows AS
WITH undated AS (
    SELECT row_number, coalesce(damage, 'implausible_time') AS damage
    FROM dated_rows
    WHERE started_at IS NULL OR day NOT BETWEEN $first_day AND $last_day
),

landmarks AS (
    SELECT min(row_number) AS row_number, day
    FROM dated_rows
    WHERE day BETWEEN $first_day AND $last_day AND (operation IS DISTINCT FROM 'dropoff' OR NOT $has_departures)
    GROUP BY day, row_number // 1000
)

SELECT undated.*, coalesce(landmarks.day, (SELECT arg_min(day, row_number) FROM landmarks)) AS filed_day
FROM undated
ASOF LEFT JOIN landmarks ON undated.row_number >= landmarks.row_number;

DELETE FROM dated_rows WHERE started_at IS NULL OR day NOT BETWEEN $first_day AND $last_day;

CREATE OR REPLACE VIEW filed_rows AS
SELECT * RENAME (day AS filed_day) FROM dated_rows
UNION ALL BY NAME
FROM undated_rows;

-- The digest ignores the order and the packaging of the rows, so a copy of a file has the same one.
SELECT
    filed_day AS day,
    count(*) AS rows,
    count(*) FILTER (started_at IS NOT NULL AND operation IS DISTINCT FROM 'dropoff') AS departures,
    md5(sum(md5_number_lower(concat_ws(
        '|', damage, started_at, ended_at, trip_id, bike_id, operation, rider_tag, by_staff,
        'from', origin_id, origin_name, origin_lat, origin_lon,
        'to', destination_id, destination_name, destination_lat, destination_lon
    ))::HUGEINT)::VARCHAR)[:16] AS digest
FROM filed_rows
GROUP BY filed_day
ORDER BY filed_day;
