SELECT
    (SELECT count(*) FROM classified_rows) AS rows,
    (SELECT count(*) FROM classified_rows WHERE is_departure AND reason IS DISTINCT FROM 'duplicate_file') AS departures,
    (SELECT count(*) FROM trips) AS trips,
    (SELECT count(DISTINCT station_id) FROM stations) AS stations,
    (SELECT count(DISTINCT station_id) FROM stations WHERE lat IS NOT NULL) AS placed_stations,
    (
        SELECT coalesce(map_from_entries(list((reason, rows) ORDER BY reason)), map())
        FROM (SELECT reason, count(*) AS rows FROM rejects GROUP BY reason)
    ) AS rejected;
