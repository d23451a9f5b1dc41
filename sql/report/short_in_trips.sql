-- The stations that would become empty or full on several days, if they were half full at midnight and no truck came.
-- The report uses this estimate when there is no replay.
WITH changes AS (
    SELECT day, origin_id AS station_id, started_at AS moment, -1 AS bikes FROM trips
    UNION ALL
    SELECT day, destination_id, coalesce(ended_at, started_at), 1 FROM trips
),

levels AS (
    SELECT day, station_id, sum(bikes) OVER (PARTITION BY day, station_id ORDER BY moment) AS change FROM changes
),

days AS (
    SELECT
        day, station_id, name, capacity,
        greatest(-min(change) - coalesce(capacity, 20) // 2, 0) AS lacking_bikes,
        greatest(max(change) - (coalesce(capacity, 20) + 1) // 2, 0) AS lacking_docks
    FROM levels JOIN stations USING (day, station_id)
    GROUP BY day, station_id, name, capacity
)

SELECT
    station_id, arg_max(name, day) AS name, arg_max(capacity, day) AS capacity,
    count(*) FILTER (lacking_bikes > 0) AS days_without_bikes, count(*) FILTER (lacking_docks > 0) AS days_without_docks,
    sum(lacking_bikes + lacking_docks)::INTEGER AS riders
FROM days
GROUP BY station_id
HAVING greatest(days_without_bikes, days_without_docks) >= least(2, count(*))
ORDER BY greatest(days_without_bikes, days_without_docks) DESC, riders DESC, station_id
LIMIT 20;
