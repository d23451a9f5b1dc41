SELECT
    day, truck_id, row_number() OVER (PARTITION BY truck_id ORDER BY arrives_at) AS stop, arrives_at,
    station_id, name, lat, lon, planned_bikes, moved_bikes, load
FROM replay_stops JOIN replay_stations USING (day, zoning, trucks, station_id)
WHERE zoning = $zoning AND trucks = $trucks
ORDER BY truck_id, arrives_at;
