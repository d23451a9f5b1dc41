SELECT station_id, name, lat, lon, NULL AS code, capacity FROM stations ORDER BY station_id;
