-- Counts over all rows of the file, from which the caller decides how to read its times and durations.

-- The view clean_trips exists only if some rows took the fast path. Otherwise an empty one takes its place.
CREATE VIEW IF NOT EXISTS clean_trips AS
SELECT NULL::TIMESTAMP AS started_at, NULL::TIMESTAMP AS ended_at, NULL::DOUBLE AS duration WHERE false;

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
