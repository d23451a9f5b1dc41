SELECT
    period_start, method, expected_trips AS trips, stations, clusters, expected_q AS q,
    expected_geographic_q AS geographic_q, NULL AS apdiob_pct, ad_km, actual_q, geographic_q AS actual_geographic_q
FROM plan_kpis
ORDER BY period_start;
