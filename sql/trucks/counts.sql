-- One row for each pick-up (kind 0) and return (kind 1), with its flat index in an array by [day, station, kind, slot].
-- A return after midnight counts for the day on which its ride started. Events on or after $before, the day that is
-- forecast, are left out. A ride without an end time is assumed to last one slot.
WITH events AS (
    SELECT day, origin_id AS station_id, 0 AS kind, started_at AS moment FROM trips
    UNION ALL
    SELECT day, destination_id, 1, greatest(coalesce(ended_at, started_at + to_minutes($slot_minutes)), started_at)
    FROM trips
)

SELECT (((number * stations + station) * 2 + kind) * $slots + period_number(moment, $slot_minutes))::INTEGER AS flat_index
FROM events
JOIN station_axis USING (station_id)
JOIN day_axis USING (day)
WHERE moment < $before::DATE;
