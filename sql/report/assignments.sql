SELECT period_start, station_id, name, lat, lon, cluster_id, net_inflow
FROM assignments JOIN stations USING (day, station_id)
ORDER BY period_start, cluster_id, station_id;
