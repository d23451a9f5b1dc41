-- The totals of all live stops, then those of each day, and those of each truck.
-- Planned bikes count only at reported stops: the bikes of a stop that was taken back are often planned again.
WITH stops AS (
    SELECT
        *,
        CASE WHEN outcome = 'done' THEN epoch(reported_at - arrives_at) / 60 END AS late_minutes
    FROM live_stops
)
SELECT
    day,
    state_id,
    truck_id,
    count(*) AS given,
    count(*) FILTER (outcome = 'done') AS done,
    count(*) FILTER (outcome = 'skipped') AS skipped,
    count(*) FILTER (outcome NOT IN ('done', 'skipped')) AS other,
    histogram(outcome) AS outcomes,
    coalesce(sum(abs(planned_bikes)) FILTER (outcome IN ('done', 'skipped')), 0) AS planned_bikes,
    coalesce(sum(abs(moved_bikes)), 0) AS moved_bikes,
    100 * avg(in_own_zone::INTEGER) AS own_zone_pct,
    median(late_minutes) AS median_late_minutes,
    [
        count(*) FILTER (late_minutes <= 5),
        count(*) FILTER (late_minutes > 5 AND late_minutes <= 10),
        count(*) FILTER (late_minutes > 10 AND late_minutes <= 20),
        count(*) FILTER (late_minutes > 20 AND late_minutes <= 40),
        count(*) FILTER (late_minutes > 40)
    ] AS stops_by_lateness
FROM stops
GROUP BY GROUPING SETS ((), (day), (state_id, truck_id))
ORDER BY state_id NULLS FIRST, truck_id, day NULLS FIRST
