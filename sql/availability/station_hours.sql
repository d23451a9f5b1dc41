-- Every station has a row for every hour, so that unknown time is visible. Sums are of whole seconds, and so exact.
INSERT INTO station_hours BY NAME
WITH in_slots AS (
    SELECT
        *,
        unnest(range(
            (greatest(started, $day_start) - $day_start) // 3600, (least(ended, $day_end) - $day_start + 3599) // 3600
        )) AS slot
    FROM states
    WHERE ended > greatest(started, $day_start) AND started < $day_end
),

pieces AS (
    SELECT
        station_id, hour_start, bikes, free_docks, is_open,
        least(in_slots.ended, slots.ended) - greatest(in_slots.started, slots.started) AS seconds
    FROM in_slots JOIN slots USING (slot)
),

sums AS (
    SELECT
        station_id,
        hour_start,
        sum(seconds) AS observed,
        sum(seconds) FILTER (is_open) AS open,
        sum(seconds) FILTER (is_open AND bikes = 0) AS empty,
        sum(seconds) FILTER (is_open AND free_docks = 0) AS "full",
        sum(seconds * bikes) FILTER (is_open) AS bike_seconds
    FROM pieces
    GROUP BY ALL
),

docks AS (
    SELECT station_id, count(free_docks) > 0 AS has_docks FROM states GROUP BY station_id
)

SELECT
    $day AS day,
    hour_start,
    station_id,
    coalesce(observed, 0) / 60 AS observed_minutes,
    coalesce(open, 0) / 60 AS open_minutes,
    coalesce(empty, 0) / 60 AS empty_minutes,
    CASE WHEN has_docks THEN coalesce("full", 0) / 60 END AS full_minutes,
    bike_seconds / open AS mean_bikes
FROM docks
CROSS JOIN (SELECT DISTINCT hour_start FROM slots)
LEFT JOIN sums USING (station_id, hour_start)
ORDER BY hour_start, station_id;

INSERT INTO service_stations
SELECT $day, station_id, feed_id, name, lat, lon, capacity, bikes_at_start
FROM placed
LEFT JOIN (
    SELECT station_id, arg_min(bikes, started) AS bikes_at_start
    FROM states
    WHERE (ended > $day_start OR started >= $day_start) AND started <= $day_start + $longest_gap
        AND placeholder IS DISTINCT FROM 'bikes'
    GROUP BY station_id
) USING (station_id)
ORDER BY station_id;
