-- A summary of each day's rows. The digest ignores their order and the file's format, so a copy has the same one.
-- `hash` may change with DuckDB's version. tasks/intake/recognising.py allows for that.
SELECT
    filed_day AS day,
    count(*) AS rows,
    count(departs_at) AS departures,
    md5((
        sum(hash(hash(
            damage, started_at, ended_at, trip_id, bike_id, operation, by_staff,
            origin_id, origin_name, origin_lat, origin_lon,
            destination_id, destination_name, destination_lat, destination_lon
        ))::HUGEINT) + count(DISTINCT (bike_id, rider_tag)) FILTER (rider_tag IS NOT NULL)
    )::VARCHAR)[:16] AS digest,
    min(departs_at) AS first_at,
    max(departs_at) AS last_at,
    coalesce(histogram(hour(departs_at)), map()) AS hours,
    count(trip_id) > 0 AS has_trip_ids
FROM (SELECT *, CASE WHEN operation IS DISTINCT FROM 'dropoff' THEN started_at END AS departs_at FROM filed_rows)
GROUP BY filed_day
ORDER BY day;
