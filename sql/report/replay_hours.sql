SELECT
    strftime(hour_start, '%H:%M'),
    sum(failed_pickups + failed_returns) FILTER (zoning = $zoning AND trucks = $trucks)::INTEGER,
    sum(failed_pickups + failed_returns) FILTER (zoning = 'none')::INTEGER
FROM replay_hours
WHERE day = $day
GROUP BY hour_start
ORDER BY hour_start;
