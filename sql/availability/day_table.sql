SELECT
    day, stations,
    round(observed_pct, 1) AS observed_pct, round(empty_pct, 1) AS empty_pct, round(full_pct, 1) AS full_pct,
    breaches, round(penalty, 2) AS penalty
FROM service_days
ORDER BY day;
