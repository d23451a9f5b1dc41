-- The stations that should be assigned come from the flows, not from the clustering under test.
WITH active AS (
    SELECT period_start, origin_id AS station_id FROM od_flows
    UNION
    SELECT period_start, destination_id FROM od_flows
),

assigned AS (
    SELECT period_start, station_id, count(*) AS clusters FROM assignments GROUP BY ALL
)

SELECT
    'station ' || station_id || ' at ' || strftime(period_start, '%H:%M') AS example,
    CASE WHEN active.station_id IS NULL THEN -1 ELSE coalesce(clusters, 0) END AS clusters
FROM active FULL JOIN assigned USING (period_start, station_id)
ORDER BY period_start, station_id;
