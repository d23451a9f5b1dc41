-- Each station as it was last known before the replay, or else as it first appears in it.
WITH ranked AS (
    SELECT *, CASE WHEN day < $first THEN $first::DATE - day ELSE 1000 + (day - $first::DATE) END AS remoteness FROM stations
)

SELECT
    station_id, arg_min(name, remoteness), arg_min(lat, remoteness), arg_min(lon, remoteness),
    NULL AS code, arg_min(capacity, remoteness)
FROM ranked
GROUP BY station_id;
