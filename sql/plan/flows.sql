-- The expected trips by period, origin and destination: the weighted sum of past trips between stations in service.
-- Weights are multiples of 2^-20, so their sums are exact in whatever order threads add them.
SELECT period, origins.number AS origin, destinations.number AS destination, sum(weight) AS trips
FROM trips
JOIN weights ON trips.day = weights.day AND period_number(started_at, $period_minutes) = past_period
JOIN in_service AS origins ON origin_id = origins.station_id
JOIN in_service AS destinations ON destination_id = destinations.station_id
GROUP BY ALL
ORDER BY ALL;
