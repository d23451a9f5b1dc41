-- Every source row with the final ids of its stations. `reason` is set if the row is damaged or is in a duplicate
-- file. Reject reasons that depend on other rows are added later.
CREATE VIEW identified_rows AS
SELECT
    slice, row_number, is_log, is_wanted, started_at, ended_at, trip_id, bike_id, operation, rider_tag, by_staff,
    table_digest,  -- Rider tags can only be compared within one source table.
    CASE WHEN origin_by_name THEN origins.by_name ELSE origins.station_id END AS origin_id,
    CASE WHEN destination_by_name THEN destinations.by_name ELSE destinations.station_id END AS destination_id,
    coalesce(origins.is_excluded, false) AS origin_excluded,
    coalesce(destinations.is_excluded, false) AS destination_excluded,
    CASE WHEN is_copy THEN 'duplicate_file' ELSE damage END AS reason
FROM source_rows
JOIN slices USING (slice)
LEFT JOIN meanings AS origins
    ON source_rows.origin_id IS NOT DISTINCT FROM origins.id AND origin_name IS NOT DISTINCT FROM origins.name
LEFT JOIN meanings AS destinations
    ON source_rows.destination_id IS NOT DISTINCT FROM destinations.id
    AND destination_name IS NOT DISTINCT FROM destinations.name;
