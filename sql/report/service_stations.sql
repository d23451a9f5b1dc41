-- Each station's figures over all the days. `hours` has, for each hour of the day, its whole minutes that were
-- [unknown, closed, empty, full]. A day on which the station has no reading is unknown time.
WITH named AS (
    SELECT
        station_id, arg_max(name, day) AS name,
        round(arg_max(lat, day) FILTER (lon IS NOT NULL), 6) AS lat,
        round(arg_max(lon, day) FILTER (lat IS NOT NULL), 6) AS lon
    FROM service_stations
    GROUP BY station_id
),

clock AS (SELECT hour, sum(minutes) AS minutes FROM clock_hours GROUP BY hour),

hours AS (
    SELECT
        station_id, hour(hour_start) AS hour,
        sum(observed_minutes) AS observed_minutes,
        sum(open_minutes) AS open_minutes,
        sum(open_minutes) FILTER (full_minutes IS NOT NULL) AS minutes_with_known_docks,
        sum(empty_minutes) AS empty_minutes,
        sum(full_minutes) FILTER (open_minutes > 0) AS full_minutes,
        sum(hidden_pickups) AS hidden_pickups,
        sum(hidden_returns) AS hidden_returns
    FROM station_hours
    GROUP BY ALL
),

totals AS (
    SELECT
        station_id,
        round(100 - 100 * coalesce(sum(observed_minutes), 0) / sum(minutes), 2) AS unknown_pct,
        round(100 * sum(empty_minutes) / nullif(sum(open_minutes), 0), 2) AS empty_pct,
        round(100 * sum(full_minutes) / nullif(sum(minutes_with_known_docks), 0), 2) AS full_pct,
        round(coalesce(sum(empty_minutes), 0), 1) AS empty_minutes,
        round(coalesce(sum(full_minutes), 0), 1) AS full_minutes,
        round(sum(hidden_pickups), 1) AS hidden_pickups,
        round(sum(hidden_returns), 1) AS hidden_returns,
        list(
            [
                round(minutes - coalesce(observed_minutes, 0)),
                round(coalesce(observed_minutes - open_minutes, 0)),
                round(coalesce(empty_minutes, 0)),
                round(full_minutes)
            ]::INTEGER[]
            ORDER BY hour
        ) AS hours
    FROM named
    CROSS JOIN clock
    LEFT JOIN hours USING (station_id, hour)
    GROUP BY station_id
),

penalties AS (SELECT station_id, round(sum(penalty), 2) AS penalty FROM breaches GROUP BY station_id)

SELECT named.*, totals.* EXCLUDE (station_id), coalesce(penalty, 0) AS penalty
FROM named
JOIN totals USING (station_id)
LEFT JOIN penalties USING (station_id)
ORDER BY station_id;
