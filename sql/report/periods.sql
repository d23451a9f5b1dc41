SELECT
    period_start, method, trips, stations, clusters, q, geographic_q, apdiob_pct, ad_km,
    NULL AS actual_q, NULL AS actual_geographic_q, next_period_q, 100 * changed_share AS changed_pct, most_to_move, usual_to_move
FROM period_kpis
JOIN (
    SELECT period_start, max(bikes_to_move) AS most_to_move, median(bikes_to_move) AS usual_to_move
    FROM cluster_kpis GROUP BY period_start
) USING (period_start)
ORDER BY period_start;
