-- The service level of each day, of each hour of the day, and of all the time, where both are NULL.
WITH hours AS (
    SELECT
        day, hour(hour_start) AS hour,
        sum(observed_minutes) AS observed_minutes,
        sum(open_minutes) AS open_minutes,
        sum(open_minutes) FILTER (full_minutes IS NOT NULL) AS minutes_with_known_docks,
        sum(empty_minutes) AS empty_minutes,
        sum(full_minutes) AS full_minutes,
        sum(hidden_pickups) AS hidden_pickups,
        sum(hidden_returns) AS hidden_returns
    FROM station_hours
    GROUP BY ALL
)

SELECT
    day, hour,
    round(coalesce(100 * sum(observed_minutes) / nullif(sum(stations * minutes), 0), 0), 4) AS observed_pct,
    round(100 * sum(open_minutes) / nullif(sum(observed_minutes), 0), 4) AS open_pct,
    round(100 * coalesce(sum(minutes_with_known_docks), 0) / nullif(sum(open_minutes), 0), 4) AS known_docks_pct,
    round(100 * sum(empty_minutes) / nullif(sum(open_minutes), 0), 4) AS empty_pct,
    round(100 * sum(full_minutes) / nullif(sum(minutes_with_known_docks), 0), 4) AS full_pct,
    round(sum(hidden_pickups), 3) AS hidden_pickups,
    round(sum(hidden_returns), 3) AS hidden_returns,
    count(DISTINCT day) FILTER (hidden_pickups IS NOT NULL) AS days_with_estimates
FROM clock_hours
JOIN service_days USING (day)
LEFT JOIN hours USING (day, hour)
GROUP BY GROUPING SETS ((), (day), (hour))
ORDER BY day NULLS FIRST, hour NULLS FIRST;
