-- Where a row has no id, and a name that several stations share, take the id of the one at the row's position.
UPDATE source_rows SET origin_id = nearest_namesake(origin_name, origin_lat, origin_lon, $reach_km)
WHERE origin_id IS NULL AND origin_name IN (SELECT name FROM namesakes);

UPDATE source_rows SET destination_id = nearest_namesake(destination_name, destination_lat, destination_lon, $reach_km)
WHERE destination_id IS NULL AND destination_name IN (SELECT name FROM namesakes);
