-- The rides to compare between files: all departures, except damaged and unpaired rows and known duplicates.
CREATE TEMP VIEW rides AS
SELECT slice, row_number, epoch(started_at) AS second, ended_at, concat(origin_id, '>', destination_id) AS station_pair
FROM classified_rows
WHERE is_departure AND started_at IS NOT NULL AND coalesce(reason, '') IN ('', 'no_station', 'staff_move', 'excluded_station');

-- Each slice's time span and resolution. The resolution is the largest number of seconds that divides an hour and
-- all start times, such as 60 for whole minutes. It is 0 if the times have fractions of a second.
SELECT
    slice,
    CASE WHEN bool_and(second % 1 = 0) THEN list_reduce(list(DISTINCT second::BIGINT % 3600), lambda a, b: gcd(a, b), 3600) ELSE 0 END AS resolution,
    count(*) AS rows, count(ended_at) AS ends, min(second) AS first, max(second) AS last
FROM rides
GROUP BY slice
ORDER BY slice;
