-- Compute each row's local start and end. The table `dates` holds the parsed date of each date text.
CREATE OR REPLACE TABLE dated_rows AS
WITH written AS (
    SELECT
        split_rows.*,
        coalesce(start_plain, starts.day + to_microseconds(round(start_seconds * 1e6)::BIGINT)) AS start_written,
        coalesce(end_plain, ends.day + to_microseconds(round(end_seconds * 1e6)::BIGINT)) AS end_written,
        coalesce(duration_number * $seconds_per_unit, duration_seconds) AS seconds
    FROM split_rows
    LEFT JOIN dates AS starts ON start_date = starts.written
    LEFT JOIN dates AS ends ON end_date = ends.written
)

SELECT
    row_number,
    CASE
        WHEN damage IS NOT NULL THEN damage
        WHEN NOT has_start THEN 'missing_time'
        WHEN start_written IS NULL OR (has_end AND end_written IS NULL) THEN 'unreadable_time'
    END AS damage,
    local_time(start_written, start_offset, $timezone::VARCHAR) AS started_at,
    started_at::DATE AS day,
    CASE
        WHEN end_written < $earliest_day THEN NULL  -- Such as 1900-01-01, for a ride that had not ended.
        WHEN $end_is_clock AND end_written < start_written - INTERVAL 1 HOUR
            THEN local_time(end_written + INTERVAL 1 DAY, end_offset, $timezone::VARCHAR)
        WHEN has_end THEN local_time(end_written, end_offset, $timezone::VARCHAR)
        WHEN abs(seconds) < 1e8
            THEN local_time(start_written + to_seconds(round(seconds)::BIGINT), start_offset, $timezone::VARCHAR)
    END AS ended_at,
    trip_id, bike_id, operation, rider_tag, by_staff,
    origin_id, origin_name, origin_lat, origin_lon,
    destination_id, destination_name, destination_lat, destination_lon
FROM written
ORDER BY day;  -- So that writing one day reads only its own rows.

DROP TABLE split_rows;
