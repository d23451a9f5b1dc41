-- One row for each pick-up (kind 0) and return (kind 1), with its flat index in an array by [day, station, kind, slot].
-- A return after midnight counts for the day on which its ride started. Events on or after $before, the day that is
-- forecast, are left out. A ride without an end time is assumed to last one slot.
WITH stations AS (
    SELECT unnest(ids) AS station_id, generate_subscripts(ids, 1) - 1 AS station, len(ids) AS stations
    FROM (SELECT $ids::JSON::VARCHAR[] AS ids)
),

days AS (
    SELECT unnest(list) AS day, generate_subscripts(list, 1) - 1 AS number FROM (SELECT $days::JSON::DATE[] AS list)
),

events AS (
    SELECT day, origin_id AS station_id, 0 AS kind, started_at AS moment FROM trips
    UNION ALL
    SELECT day, destination_id, 1, greatest(coalesce(ended_at, started_at + to_minutes($slot_minutes)), started_at)
    FROM trips
)

SELECT (((number * stations + station) * 2 + kind) * $slots + period_number(moment, $slot_minutes))::INTEGER AS flat_index
FROM events
JOIN stations USING (station_id)
JOIN days USING (day)
WHERE moment < $before::DATE;
