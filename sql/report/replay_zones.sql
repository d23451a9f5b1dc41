SELECT day, shift_start, shift_end, station_id, truck_id
FROM replay_zones
WHERE zoning = $zoning AND trucks = $trucks
ORDER BY shift_start, truck_id, station_id;
