SELECT period_start, station_id, lat, lon FROM period_stations ORDER BY period_start, number;
