SELECT
    strftime(period_start, '%H:%M') AS period, trips, stations, clusters, q,
    round(apdiob_pct, 1) AS apdiob_pct, round(ad_km, 2) AS ad_km
FROM period_kpis
WHERE day = $day
ORDER BY period_start;
