-- For each period and station, the number of clusters that the station is in, which must be 1. It is -1 for a
-- station that is assigned but has no trips.
-- The expected stations come from the flows, so that they do not depend on the clustering that is being checked.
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
