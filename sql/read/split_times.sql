-- Clean the cells of the raw rows, and split each time into its date text, seconds since midnight and UTC offset.
-- The date stays text, because the order of day and month is not known yet. An unambiguous time is parsed at once,
-- into start_plain or end_plain. tasks/dumps/rows/cell_rules.py explains $rounded_id and $max_degrees.
-- A transaction's time and station are in the start and origin columns.
CREATE OR REPLACE TABLE split_rows AS
WITH unpadded AS (
    SELECT trim_cell(COLUMNS(*)) FROM raw_rows
),

cells AS (
    SELECT null_if_missing(COLUMNS(*)) FROM unpadded
),

texts AS (
    SELECT
        * EXCLUDE (started_at, start_date, ended_at, end_date, origin_lat, origin_lon, destination_lat, destination_lon),
        signed_number(COLUMNS('_lat$|_lon$')),
        CASE
            WHEN $start_is_split THEN date_alone(start_date) || ' ' || clock_alone(started_at, $clock_digits)
            ELSE started_at
        END AS start_text,
        CASE
            WHEN ended_at LIKE '0000-00-00%' THEN NULL
            WHEN $end_has_date THEN date_alone(end_date) || ' ' || clock_alone(ended_at, $clock_digits)
            WHEN $end_is_clock THEN date_alone(coalesce(start_date, started_at)) || ' ' || clock_alone(ended_at, $clock_digits)
            ELSE ended_at
        END AS end_text
    FROM cells
),

plain AS (
    SELECT *, plain_time(start_text) AS start_plain, plain_time(end_text) AS end_plain FROM texts
),

pieces AS (
    SELECT
        *,
        CASE WHEN start_plain IS NULL THEN time_pieces(start_text) END AS start_pieces,
        CASE WHEN end_plain IS NULL THEN time_pieces(end_text) END AS end_pieces
    FROM plain
)

SELECT
    row_number::BIGINT AS row_number,
    damage,
    CASE WHEN NOT regexp_matches(trip_id, $rounded_id) THEN trip_id END AS trip_id,
    regexp_replace(bike_id, '^0*(\d+)(\.0)?$', '\1') AS bike_id,  -- 007 and 7.0 are bike 7.
    operation,
    rider_tag::BIGINT AS rider_tag,
    by_staff IS NOT NULL AS by_staff,
    origin_id, origin_name,
    null_if_beyond(origin_lat, $max_degrees) AS origin_lat,
    null_if_beyond(origin_lon, $max_degrees) AS origin_lon,
    destination_id, destination_name,
    null_if_beyond(destination_lat, $max_degrees) AS destination_lat,
    null_if_beyond(destination_lon, $max_degrees) AS destination_lon,
    start_text IS NOT NULL AS has_start,
    start_plain,
    start_pieces.date || start_pieces.year AS start_date,
    has_time_of_day(start_text, start_plain, start_pieces) AS has_clock,
    has_time_of_day(end_text, end_plain, end_pieces) AS end_has_clock,
    CASE WHEN start_plain IS NULL THEN clock_seconds(start_pieces) END AS start_seconds,
    CASE
        WHEN is_written_as_epoch(start_text) THEN 0
        ELSE coalesce(offset_minutes(start_pieces.zone), $header_offset)
    END AS start_offset,
    end_text IS NOT NULL AS has_end,
    end_plain,
    end_pieces.date || end_pieces.year AS end_date,
    CASE WHEN end_plain IS NULL THEN clock_seconds(end_pieces) END AS end_seconds,
    CASE
        WHEN is_written_as_epoch(end_text) THEN 0
        ELSE coalesce(offset_minutes(end_pieces.zone), $header_offset)
    END AS end_offset,
    CASE WHEN isfinite(decimal_number(duration)) THEN decimal_number(duration) END AS duration_number,
    spelled_seconds(duration) AS duration_seconds
FROM pieces;

-- The caller fills these tables: the first for read/written_dates.sql, and the second, which has the date of each
-- date text, for read/date_rows.sql.
CREATE OR REPLACE TABLE dates_of_clean_trips (text VARCHAR, rows BIGINT, first_row BIGINT);
CREATE OR REPLACE TABLE dates (written VARCHAR, day DATE);
