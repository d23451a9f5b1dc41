-- The flows of each period, with the station numbers of number_stations.sql in place of ids.
SELECT od_flows.period_start, origins.number AS origin, destinations.number AS destination, trips::DOUBLE AS trips
FROM od_flows
JOIN period_stations AS origins
    ON od_flows.period_start = origins.period_start AND origin_id = origins.station_id
JOIN period_stations AS destinations
    ON od_flows.period_start = destinations.period_start AND destination_id = destinations.station_id
ORDER BY ALL;
