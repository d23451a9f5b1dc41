-- What the history says of the hours from $first_hour until $end_hour, in which a replay counts empty and full time.
WITH hours AS (
    FROM station_hours WHERE hour(hour_start) >= $first_hour AND hour(hour_start) < $end_hour
),

days AS (
    SELECT day, stations FROM service_days WHERE day IN (SELECT day FROM hours WHERE open_minutes > 0)
)

SELECT
    (SELECT list(day ORDER BY day) FROM days) AS days,
    100 * sum(observed_minutes) / (SELECT sum(stations) * 60 * ($end_hour - $first_hour) FROM days) AS observed_pct,
    100 * sum(empty_minutes) / sum(open_minutes) AS empty_pct,
    100 * sum(full_minutes) / nullif(sum(open_minutes) FILTER (full_minutes IS NOT NULL), 0) AS full_pct
FROM hours
SEMI JOIN days USING (day);
