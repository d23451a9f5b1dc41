CREATE TABLE weights (day DATE, past_period INTEGER, period INTEGER, weight DOUBLE);

-- The history in `trips`, cut into the plan's periods, which are numbered from 0.
SELECT day, period_number(started_at, $period_minutes) AS period, count(*) AS trips
FROM trips
WHERE list_contains($days::DATE[], day)
GROUP BY ALL;
