-- The bikes that each truck collected and delivered in each shift of a replay.
-- The zoning 'free' has no zones and no stored shifts, so its whole day counts as one shift.
WITH zones AS (
    SELECT shift_start, shift_end, truck_id, count(*) AS stations FROM replay_zones WHERE zoning = $zoning AND trucks = $trucks AND day = $day GROUP BY ALL
    UNION ALL
    SELECT $day::DATE::TIMESTAMP, $day::DATE + INTERVAL 1 DAY, unnest(range(1, $trucks + 1)), NULL WHERE $zoning = 'free'
)

SELECT
    shift_start, shift_end, zones.truck_id, stations,
    coalesce(-sum(least(moved_bikes, 0)), 0)::INTEGER AS collected, coalesce(sum(greatest(moved_bikes, 0)), 0)::INTEGER AS delivered
FROM zones
LEFT JOIN replay_stops AS stops
    ON zoning = $zoning AND trucks = $trucks AND zones.truck_id = stops.truck_id AND arrives_at >= shift_start AND arrives_at < shift_end
GROUP BY ALL
ORDER BY shift_start, zones.truck_id;
