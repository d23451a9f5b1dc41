-- The stations where riders found no bike or no dock on several days of a replay, even with the trucks.
SELECT
    station_id, arg_max(name, day) AS name, arg_max(capacity, day) AS capacity,
    count(*) FILTER (failed_pickups > 0) AS days_without_bikes, count(*) FILTER (failed_returns > 0) AS days_without_docks,
    sum(failed_pickups + failed_returns)::INTEGER AS riders
FROM replay_stations
WHERE zoning = $zoning AND trucks = $trucks
GROUP BY station_id
HAVING greatest(days_without_bikes, days_without_docks) >= least(2, count(*))
ORDER BY greatest(days_without_bikes, days_without_docks) DESC, riders DESC, station_id
LIMIT 20;
