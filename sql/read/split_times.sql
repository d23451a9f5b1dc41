-- Take each time apart as far as possible without knowing the order of its date.
-- A transaction's time and station are in the start and origin columns.
CREATE OR REPLACE TABLE split_rows AS
WITH unpadded AS (
    SELECT bare(COLUMNS(*)) FROM spooled
),

cells AS (
    SELECT filled(COLUMNS(*)) FROM unpadded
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
    -- An id that a spreadsheet has rounded to 1.2E+15 identifies nothing.
    CASE WHEN NOT contains(upper(trip_id), 'E+') THEN trip_id END AS trip_id,
    regexp_replace(bike_id, '^0*(\d+)(\.0)?$', '\1') AS bike_id,
    operation,
    rider_tag::BIGINT AS rider_tag,
    by_staff IS NOT NULL AS by_staff,
    origin_id, origin_name, degrees_only(origin_lat) AS origin_lat, degrees_only(origin_lon) AS origin_lon,
    destination_id, destination_name,
    degrees_only(destination_lat) AS destination_lat, degrees_only(destination_lon) AS destination_lon,
    start_text IS NOT NULL AS has_start,
    start_plain,
    start_pieces.date || start_pieces.year AS start_date,
    is_clocked(start_text, start_plain, start_pieces) AS has_clock,
    is_clocked(end_text, end_plain, end_pieces) AS end_has_clock,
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

CREATE OR REPLACE TABLE dates (written VARCHAR, day DATE);

SELECT
    count(*) AS rows,
    count(*) FILTER (has_clock) AS with_clock,
    count(*) FILTER (has_end) AS with_end,
    count(*) FILTER (end_has_clock) AS ends_with_clock,
    count(*) FILTER (coalesce(end_plain::TIME <> '00:00', end_seconds > 0)) AS ends_after_midnight,
    count(*) FILTER (coalesce(start_plain::TIME <> '00:00', start_seconds > 0)) AS starts_after_midnight,
    count(start_offset) AS with_offset,
    count(*) FILTER (start_offset = 0) AS in_utc,
    count(origin_id) > 0 AS has_origin_ids,
    count(destination_id) > 0 AS has_destination_ids,
    exp(avg(ln(greatest(duration_number, 0.1))) FILTER (duration_number > 0)) AS typical_duration
FROM (
    FROM split_rows
    UNION ALL BY NAME
    SELECT
        * RENAME (started_at AS start_plain, ended_at AS end_plain, duration AS duration_number),
        true AS has_clock, true AS has_end, true AS end_has_clock
    FROM clean_trips
);
