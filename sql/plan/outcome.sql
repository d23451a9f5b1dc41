-- The view plan_kpis, over the stored rows in `planned`. The outcome is worked out from the live trips
-- on each read, so it follows a restated day.
WITH lengths AS (
    SELECT DISTINCT day, period_minutes FROM planned
),

period_trips AS (
    SELECT
        day, origin_id, destination_id,
        start_of_period(started_at, period_minutes) AS period_start
    FROM trips JOIN lengths USING (day)
),

net_inflows AS (
    SELECT day, period_start, station_id, sum(bikes) AS bikes
    FROM (
        SELECT day, period_start, unnest([origin_id, destination_id]) AS station_id, unnest([-1, 1]) AS bikes
        FROM period_trips
    )
    GROUP BY day, period_start, station_id
),

balances AS (
    SELECT day, period_start, cluster_id, geographic_cluster_id, sum(coalesce(bikes, 0)) AS bikes
    FROM plan_assignments LEFT JOIN net_inflows USING (day, period_start, station_id)
    WHERE day IN (SELECT day FROM period_kpis)
    GROUP BY GROUPING SETS ((day, period_start, cluster_id), (day, period_start, geographic_cluster_id))
),

outcomes AS (
    SELECT
        day, period_start,
        sum(abs(bikes)) FILTER (cluster_id IS NOT NULL) AS actual_q,
        sum(abs(bikes)) FILTER (geographic_cluster_id IS NOT NULL) AS geographic_q
    FROM balances
    GROUP BY day, period_start
)

SELECT planned.* REPLACE (outcomes.actual_q::INTEGER AS actual_q, outcomes.geographic_q::INTEGER AS geographic_q)
FROM planned LEFT JOIN outcomes USING (day, period_start)
