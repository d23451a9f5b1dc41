-- Mark the kept rows that come back under another date, or shifted by whole hours, as rows that the old version lacked.
-- Single rides look alike by chance, so the evidence is taken from a whole day. A group of equal rides counts as one.
UPDATE fates SET fate = 'moved'
FROM (
    WITH rides AS (
        SELECT
            is_new, is_repeated, day, started_at, ride_without_time, epoch_us(started_at) % 3600000000 AS time_in_hour,
            count(*) AS riders, bool_or(is_main) AS is_main, list((slice, row_number)) AS members
        FROM matched JOIN slices USING (slice)
        WHERE is_new OR (
            NOT is_repeated AND matched.is_current AND may_move
            AND day IN (SELECT day FROM fates JOIN slices USING (slice) WHERE fate = 'kept')
        )
        GROUP BY ALL
    ),

    old_rides AS (
        SELECT *, row_number() OVER () AS ride, count(*) OVER (PARTITION BY day) AS rides_of_day FROM rides WHERE NOT is_new
    ),

    pairs AS (
        SELECT
            old.day, old.ride, old.rides_of_day, old.is_main, old.members, new.is_repeated,
            epoch(new.started_at - old.started_at) / 3600 AS hours
        FROM old_rides AS old
        JOIN rides AS new
            ON new.is_new AND old.time_in_hour = new.time_in_hour AND old.riders = new.riders
            AND old.ride_without_time IS NOT DISTINCT FROM new.ride_without_time
    ),

    shifts AS (
        SELECT day, hours, count(*) FILTER (is_repeated) AS known_before
        FROM pairs
        GROUP BY day, hours, rides_of_day
        HAVING count(*) >= greatest(5, 0.8 * rides_of_day)
    ),

    -- Rides that either version has on several dates follow a timetable, and prove nothing.
    moved_days AS (
        FROM shifts
        QUALIFY known_before < 3 AND count(*) OVER (PARTITION BY day) = 1
            AND count(*) OVER (PARTITION BY day + to_hours(hours::BIGINT)) = 1
    ),

    -- A few strays may each belong to another date. That takes times to the minute, which rarely match by chance.
    matched_strays AS (
        FROM pairs
        WHERE NOT is_main AND hours % 24 = 0 AND EXISTS (FROM rides WHERE is_new AND time_in_hour % 300000000 <> 0)
        QUALIFY count(*) OVER (PARTITION BY ride) = 1 AND NOT is_repeated
    ),

    moved_strays AS (
        FROM matched_strays QUALIFY count(*) OVER (PARTITION BY day) >= 0.8 * rides_of_day
    )

    SELECT unnest(members) AS member FROM pairs JOIN moved_days USING (day, hours) WHERE NOT is_repeated
    UNION
    SELECT unnest(members) FROM moved_strays
) AS moved
WHERE (slice, row_number) = member;
