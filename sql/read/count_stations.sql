-- How many ways of naming a station the rows have.
SELECT count(DISTINCT spelling)
FROM (SELECT unnest([hash(origin_id, origin_name), hash(destination_id, destination_name)]) AS spelling FROM dated_rows);
