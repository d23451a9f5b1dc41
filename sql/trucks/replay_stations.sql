-- Each station's attributes from the latest day before the replay. A station that is new during the replay gets
-- those of its first day. The day with the lowest `preference` is used.
WITH ranked AS (
    SELECT *, CASE WHEN day < $first THEN $first::DATE - day ELSE 1000 + (day - $first::DATE) END AS preference FROM stations
)

SELECT
    station_id, arg_min(name, preference), arg_min(lat, preference), arg_min(lon, preference),
    NULL AS code, arg_min(capacity, preference)
FROM ranked
GROUP BY station_id;
