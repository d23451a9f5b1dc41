WITH clusters AS (
    SELECT period_start, least(sum(greatest(expected_net_inflow, 0)), -sum(least(expected_net_inflow, 0))) AS bikes
    FROM plan_assignments
    GROUP BY period_start, cluster_id
),

work AS (
    SELECT period_start, round(max(bikes), 1) AS most_to_move, round(median(bikes), 1) AS usual_to_move FROM clusters GROUP BY ALL
)

SELECT
    period_start, method, expected_trips AS trips, stations, clusters, expected_q AS q,
    expected_geographic_q AS geographic_q, NULL AS apdiob_pct, ad_km, actual_q, geographic_q AS actual_geographic_q,
    NULL AS next_period_q, NULL AS changed_pct, most_to_move, usual_to_move
FROM plan_kpis JOIN work USING (period_start)
ORDER BY period_start;
