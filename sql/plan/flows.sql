-- The expected trips by period, origin and destination: the weighted sum of past trips between stations in service.
-- Each term is a multiple of 2^-20, so their sums are exact in whatever order threads add them.
SELECT
    period,
    origins.number AS origin,
    destinations.number AS destination,
    sum(round(weight * past_flows.trips * 2 ^ 20)) / 2 ^ 20 AS trips
FROM past_flows
JOIN weights USING (day, past_period)
JOIN in_service AS origins ON origin_id = origins.station_id
JOIN in_service AS destinations ON destination_id = destinations.station_id
GROUP BY period, origin, destination
HAVING max(weight * past_flows.trips) >= 2 ^ -20
ORDER BY period, origin, destination;
