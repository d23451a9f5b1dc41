SELECT station_id, bikes_at_start FROM service_stations WHERE bikes_at_start IS NOT NULL ORDER BY station_id;
