SELECT
    period_start, method, trips, stations, clusters, q, geographic_q, apdiob_pct, ad_km,
    NULL AS actual_q, NULL AS actual_geographic_q
FROM period_kpis
ORDER BY period_start;
