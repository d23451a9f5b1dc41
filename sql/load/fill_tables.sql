INSERT INTO trips
SELECT started_at::DATE, started_at, ended_at, origin_id, destination_id
FROM classified_rows
WHERE reason IS NULL AND is_departure;

INSERT INTO rejects
SELECT file, row_number, reason, started_at::DATE
FROM classified_rows JOIN slices USING (slice)
WHERE reason IS NOT NULL;

INSERT INTO stations
SELECT day, station_id, name, lat, lon, capacity
FROM (SELECT day, origin_id AS station_id FROM trips UNION SELECT day, destination_id FROM trips)
JOIN known_stations USING (station_id);
