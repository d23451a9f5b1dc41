-- Each distinct station id and name, as each slice writes it.
SELECT slice, origin_id AS id, origin_name AS name FROM source_rows
UNION
SELECT slice, destination_id, destination_name FROM source_rows
ORDER BY ALL;
