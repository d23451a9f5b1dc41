-- The positions that a day's status history gives.
SELECT station_id, lat, lon FROM service_stations WHERE lat IS NOT NULL AND lon IS NOT NULL;
