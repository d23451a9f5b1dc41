-- The daytime hours that were observed throughout, and whether any station's bikes changed in them.
WITH changes AS (
    SELECT DISTINCT (started - $day_start) // 3600 AS slot
    FROM states
    QUALIFY bikes <> lag(bikes) OVER (PARTITION BY station_id ORDER BY started) AND started >= $day_start
)

SELECT (slot NOT IN (FROM changes))::INTEGER AS is_frozen, strftime(hour_start, '%H:%M') AS example
FROM slots SEMI JOIN (FROM station_hours WHERE observed_minutes >= 60) USING (hour_start)
WHERE hour(hour_start) BETWEEN 6 AND 21
ORDER BY slot;
