SELECT period_start, station_id, name, lat, lon, cluster_id, round(expected_net_inflow, 3) + 0 AS net_inflow
FROM plan_assignments JOIN plan_stations USING (day, station_id)
ORDER BY period_start, cluster_id, station_id;
