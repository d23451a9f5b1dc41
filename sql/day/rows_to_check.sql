-- The day's source rows, reduced to the numbers that the input suite checks. NULL means that a check does not
-- apply to the row. The columns are few and have small types, to limit the memory that pandas needs.
SELECT
    slice,
    row_number,
    coalesce(list_position($damage::VARCHAR[], reason), 0)::TINYINT AS damage,
    CASE
        WHEN reason IS NULL THEN 2
        WHEN reason = 'no_station' THEN (origin_id IS NOT NULL)::INTEGER + (destination_id IS NOT NULL)::INTEGER
    END::FLOAT AS ends_at_stations,
    CASE
        WHEN reason IS NULL AND $has_list THEN (NOT origins.is_listed)::INTEGER + (NOT destinations.is_listed)::INTEGER
    END::FLOAT AS unlisted_ends,
    CASE
        WHEN is_log AND reason IS NULL THEN 1 WHEN reason LIKE 'unpaired%' THEN 0
    END::FLOAT AS partners,
    CASE WHEN reason IS NULL AND is_departure THEN epoch(ended_at - started_at) / 3600 END::FLOAT AS hours,
    -- The hash is cut to 53 bits, which a DOUBLE holds exactly.
    CASE
        WHEN trip_id IS NOT NULL AND reason IS DISTINCT FROM 'duplicate_file' THEN hash(trip_id) >> 11
    END::DOUBLE AS trip_id
FROM classified_rows
JOIN slices USING (slice)
LEFT JOIN known_stations AS origins ON origin_id = origins.station_id
LEFT JOIN known_stations AS destinations ON destination_id = destinations.station_id
ORDER BY slice, row_number;
