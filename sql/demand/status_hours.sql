-- The shares of each hour in which a station's status was known, and in which it was closed, with the hour's flat
-- index in an array by [day, station, hour]. The hour that is repeated when clocks go back has up to 120 minutes.
WITH stations AS (
    SELECT unnest(ids) AS station_id, generate_subscripts(ids, 1) - 1 AS station, len(ids) AS stations
    FROM (SELECT $ids::JSON::VARCHAR[] AS ids)
),

days AS (
    SELECT unnest(list) AS day, generate_subscripts(list, 1) - 1 AS number FROM (SELECT $days::JSON::DATE[] AS list)
)

SELECT
    (number * stations + station) * 24 + hour(hour_start) AS flat_index,
    observed_minutes / greatest(observed_minutes, 60) AS known,
    greatest(observed_minutes - open_minutes, 0) / greatest(observed_minutes, 60) AS closed
FROM station_hours
JOIN stations USING (station_id)
JOIN days USING (day);
