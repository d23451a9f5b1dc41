SELECT
    strftime(period_start, '%H:%M') AS period, round(expected_trips)::INTEGER AS expected_trips, clusters,
    round(expected_q, 1) AS expected_q, round(ad_km, 2) AS ad_km, actual_q, geographic_q
FROM plan_kpis
ORDER BY period_start;
