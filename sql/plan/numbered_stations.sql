SELECT station_id, name, lat, lon, capacity FROM in_service ORDER BY number;
