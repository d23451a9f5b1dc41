SELECT day, shift_start, shift_end, station_id, truck_id FROM plan_zones ORDER BY shift_start, truck_id, station_id;
