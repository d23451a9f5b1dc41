-- Pick-ups (kind 0) and returns (kind 1) by day, station and slot, all numbered from 0. A return after midnight
-- belongs to its ride's day, unless it falls on the day that is forecast. A ride without an end takes a slot.
WITH stations AS (
    SELECT unnest(ids) AS station_id, generate_subscripts(ids, 1) - 1 AS station FROM (SELECT $ids::JSON::VARCHAR[] AS ids)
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

SELECT
    number::BIGINT AS day, station::BIGINT AS station, kind::BIGINT AS kind,
    period_number(moment, $slot_minutes)::BIGINT AS slot, count(*)::DOUBLE AS events
FROM events
JOIN stations USING (station_id)
JOIN days USING (day)
WHERE moment < $before::DATE
GROUP BY ALL;
