-- Periods are counted from local midnight, so the hour that repeats in autumn is one period.
INSERT INTO od_flows
SELECT
    day,
    day + to_minutes((60 * hour(started_at) + minute(started_at)) // $period_minutes * $period_minutes) AS period_start,
    origin_id,
    destination_id,
    count(*) AS trips
FROM trips
GROUP BY ALL;
