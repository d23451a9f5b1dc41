SELECT
    day,
    count(*) AS rows,
    count(*) FILTER (operation IS DISTINCT FROM 'dropoff') AS departures,
    count(*) FILTER (started_at::TIME <> TIME '00:00') AS after_midnight
FROM dated_rows
WHERE day BETWEEN $earliest_day AND $latest_day
GROUP BY ALL
ORDER BY day;
