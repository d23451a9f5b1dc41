-- The stations that were open at some time of the day. One that was not is nobody's neighbour.
SELECT station_id, lat, lon
FROM service_stations SEMI JOIN (FROM station_hours WHERE open_minutes > 0) USING (station_id)
ORDER BY station_id;
