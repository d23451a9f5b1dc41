-- The stations that had a trip on or after $since, each with its latest known attributes, numbered from 0.
CREATE TABLE in_service AS
SELECT
    station_id,
    arg_max(name, day) AS name,
    arg_max(lat, day) AS lat,
    arg_max(lon, day) AS lon,
    arg_max(capacity, day) AS capacity,
    row_number() OVER (ORDER BY station_id) - 1 AS number
FROM stations
GROUP BY station_id
HAVING max(day) >= $since;
