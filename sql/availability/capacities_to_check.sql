SELECT
    (max(greatest(bikes, free_docks)) > capacity)::INTEGER AS is_over,
    format('{} ({} with a capacity of {})', station_id, max(greatest(bikes, free_docks)), capacity) AS example
FROM states
WHERE capacity IS NOT NULL AND started < $day_end AND ended >= $day_start
GROUP BY station_id, capacity
ORDER BY station_id;
