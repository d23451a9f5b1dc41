SELECT shift_start, shift_end, station_id, truck_id FROM plan_zones ORDER BY ALL;
