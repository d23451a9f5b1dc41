-- The $limit breaches that cost the most.
SELECT rule, station_id, name, kind, started_at, ended_at, minutes_over, penalty
FROM breaches
LEFT JOIN service_stations USING (day, station_id)
ORDER BY penalty DESC, minutes_over DESC, started_at, station_id, rule, kind
LIMIT $limit;
