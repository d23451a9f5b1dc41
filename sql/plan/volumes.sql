-- The caller fills this table with weights that it computes from the volumes below.
CREATE TABLE weights (day DATE, past_period INTEGER, period INTEGER, weight DOUBLE);

-- The number of trips on each of $days in each of the plan's periods, which are numbered from 0.
SELECT day, period_number(started_at, $period_minutes) AS period, count(*) AS trips
FROM trips
WHERE list_contains($days::DATE[], day)
GROUP BY ALL;
