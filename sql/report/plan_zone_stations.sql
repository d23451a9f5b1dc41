SELECT station_id, name, lat, lon, 0 AS failed_pickups, 0 AS failed_returns
FROM plan_stations
WHERE lat IS NOT NULL
ORDER BY station_id;
