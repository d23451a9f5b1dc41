SELECT strftime(date_trunc('hour', started_at), '%Y-%m-%d %H') AS hour, count(*) AS trips
FROM trips
GROUP BY date_trunc('hour', started_at)
ORDER BY hour;
