INSERT INTO od_flows
SELECT
    day,
    start_of_period(started_at, $period_minutes) AS period_start,
    origin_id,
    destination_id,
    count(*) AS trips
FROM trips
GROUP BY ALL;
