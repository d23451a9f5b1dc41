-- The share of a station's rides on a day that went to each destination. The order fixes how they are added up.
SELECT
    number AS day,
    origins.station AS origin,
    destinations.station AS destination,
    (count(*) / sum(count(*)) OVER (PARTITION BY number, origins.station))::DOUBLE AS share
FROM trips
JOIN day_axis USING (day)
JOIN station_axis AS origins ON origin_id = origins.station_id
JOIN station_axis AS destinations ON destination_id = destinations.station_id
GROUP BY number, origins.station, destinations.station
ORDER BY number, origins.station, destinations.station;
