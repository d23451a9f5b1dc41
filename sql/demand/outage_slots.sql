-- The share of each slot that a station spent empty (kind 0) or full (kind 1), with its flat index in an array by
-- [day, station, kind, slot]. Slots follow the wall clock. So a spell may cover an hour that the clocks skipped, and
-- two spells may cover the same slot of a repeated hour. Whole seconds add up exactly in any order.
WITH spells AS (
    SELECT
        (number * stations + station) * 2 + (kind = 'full')::INTEGER AS series,
        date_diff('second', day::TIMESTAMP, started_at) AS first_second,
        date_diff('second', day::TIMESTAMP, ended_at) AS last_second,
        60 * $slot_minutes AS length
    FROM outages
    JOIN station_axis USING (station_id)
    JOIN day_axis USING (day)
    WHERE ended_at > started_at
),

parts AS (
    SELECT *, unnest(range(first_second // length, (last_second + length - 1) // length)) AS slot FROM spells
)

SELECT
    series * $slots + slot AS flat_index,
    least(sum(least(last_second, (slot + 1) * length) - greatest(first_second, slot * length)) / length, 1) AS share
FROM parts
WHERE slot BETWEEN 0 AND $slots - 1
GROUP BY series, slot, length;
