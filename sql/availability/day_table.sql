SELECT day, stations, observed_pct, empty_pct, full_pct, breaches, penalty FROM service_days ORDER BY day;
