-- The rides that might stand in two files.
CREATE TEMP VIEW rides AS
SELECT slice, row_number, epoch(started_at) AS second, ended_at, concat(origin_id, '>', destination_id) AS way
FROM judged_rows
WHERE is_departure AND started_at IS NOT NULL AND coalesce(reason, '') IN ('', 'no_station', 'staff_move', 'excluded_station');

-- Each slice's span, and the coarsest grid of seconds that all its times lie on: 0 if they have fractions.
SELECT
    slice,
    CASE WHEN bool_and(second % 1 = 0) THEN list_reduce(list(DISTINCT second::BIGINT % 3600), lambda a, b: gcd(a, b), 3600) ELSE 0 END AS grid,
    count(*) AS rows, count(ended_at) AS ends, min(second) AS first, max(second) AS last
FROM rides
GROUP BY slice
ORDER BY slice;
