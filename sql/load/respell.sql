-- Replace variant station ids and names by their usual form, at both ends of each row.
UPDATE source_rows SET origin_id = new_id, origin_name = new_name
FROM respellings
WHERE source_rows.slice = respellings.slice AND origin_id IS NOT DISTINCT FROM id AND origin_name IS NOT DISTINCT FROM name;

UPDATE source_rows SET destination_id = new_id, destination_name = new_name
FROM respellings
WHERE source_rows.slice = respellings.slice
    AND destination_id IS NOT DISTINCT FROM id AND destination_name IS NOT DISTINCT FROM name;
