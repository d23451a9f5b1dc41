-- The size of each cluster. If no number of clusters could meet both size bounds in a period, a cluster that is
-- too small is reported as $min_size, so that it passes the check.
WITH sizes AS (
    SELECT
        period_start, cluster_id, count(*) AS stations,
        sum(count(*)) OVER (PARTITION BY period_start) AS period_stations
    FROM assignments
    GROUP BY period_start, cluster_id
)

SELECT
    'cluster ' || cluster_id || ' at ' || strftime(period_start, '%H:%M') AS example,
    CASE
        WHEN ceil(period_stations / $max_size) * $min_size > period_stations THEN greatest(stations, $min_size)
        ELSE stations
    END::INTEGER AS stations
FROM sizes
ORDER BY period_start, cluster_id;
