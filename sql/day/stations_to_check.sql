SELECT 'station ' || station_id AS example, stations.lat, position_refused::INTEGER AS position_refused
FROM stations JOIN known_stations USING (station_id)
ORDER BY station_id;
