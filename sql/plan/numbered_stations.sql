SELECT station_id, name, lat, lon FROM in_service ORDER BY number;
