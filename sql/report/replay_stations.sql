SELECT station_id, name, lat, lon, failed_pickups, failed_returns
FROM replay_stations
WHERE zoning = $zoning AND trucks = $trucks AND day = $day
ORDER BY station_id;
