-- Write the staged files of $day: its stored readings that are not withdrawn, and the new ones. Of several readings
-- of one station at one time, the last one read counts. A bad row of a table of changes is kept without counts, as it
-- ends the reading before it. Returns how many readings there were before repeats were removed.
CREATE OR REPLACE TABLE offered AS
SELECT
    station,
    CASE
        WHEN $stored_zone = $zone OR NOT is_local THEN taken_at
        ELSE epoch(timezone($zone, timezone($stored_zone, to_timestamp(taken_at))))::BIGINT
    END AS taken_at,
    bikes, free_docks, blocked_docks, is_in_service, is_returning, is_change, is_local, file, batch,
    0::BIGINT AS precedence
FROM stored_readings AS stored
WHERE NOT EXISTS (
    FROM withdrawn
    WHERE withdrawn.file = stored.file AND stored.taken_at BETWEEN first_at AND last_at
        AND stored.batch = coalesce(withdrawn.batch, stored.batch)
)
UNION ALL
SELECT
    station, taken_at, bikes, free_docks, blocked_docks, is_in_service, is_returning, lists_changes, is_local, file, $batch,
    (part_order << 32) + number
FROM readings
JOIN (SELECT description, md5_number_lower(label) AS station FROM descriptions WHERE label IS NOT NULL) USING (description)
JOIN counts USING (counts)
JOIN (SELECT *, row_number() OVER (ORDER BY file_number, part) AS part_order FROM parts) USING (part)
WHERE day = $day AND (fault IS NULL OR lists_changes);

-- The window leaves each station's rows together and in order of time, which compresses them to under a byte each.
COPY (
    SELECT * EXCLUDE (precedence)
    FROM offered
    QUALIFY lead(taken_at) OVER (PARTITION BY station ORDER BY taken_at, precedence) IS DISTINCT FROM taken_at
) TO $readings_path (FORMAT parquet, COMPRESSION zstd);

COPY (
    WITH newest AS (
        SELECT description, max(taken_at) AS seen_at FROM readings WHERE day = $day GROUP BY description
    ),

    described AS (
        SELECT md5_number_lower(label) AS station, label, is_gbfs, ids, name, lat, lon, capacity, seen_at
        FROM descriptions JOIN newest USING (description)
        UNION ALL
        SELECT station, label, is_gbfs, ids, name, lat, lon, capacity, seen_at - 0.5 FROM stored_stations
    )

    SELECT DISTINCT ON (station) * REPLACE (ceil(seen_at)::BIGINT AS seen_at)
    FROM described SEMI JOIN offered USING (station)
    ORDER BY station, described.seen_at DESC, ids, name, lat, lon, capacity
) TO $stations_path (FORMAT parquet, COMPRESSION zstd);

SELECT count(*) FROM offered;
