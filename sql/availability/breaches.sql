-- A station is in breach while it and its nearest neighbours are all empty, or all full, for longer than a rule allows.
INSERT INTO breaches
WITH members AS (
    SELECT
        rule, neighbours.station_id, kind, with_nearest,
        greatest(started, counted_from) AS started, least(ended, closes) AS ended
    FROM rules
    JOIN neighbours ON rank <= with_nearest
    JOIN spells ON spells.station_id = neighbour_id
    WHERE spells.started < closes AND spells.ended > counted_from
),

changes AS (
    SELECT rule, station_id, kind, with_nearest, moment, sum(step) AS step
    FROM (SELECT *, unnest([started, ended]) AS moment, unnest([1, -1]) AS step FROM members)
    GROUP BY ALL
),

stretches AS (
    SELECT rule, station_id, kind, moment AS started, lead(moment) OVER in_time AS ended
    FROM changes
    WINDOW in_time AS (PARTITION BY rule, station_id, kind ORDER BY moment)
    QUALIFY sum(step) OVER in_time > with_nearest
)

SELECT
    $day,
    rule,
    station_id,
    kind,
    timezone($zone, to_timestamp(greatest(started, opens))),
    timezone($zone, to_timestamp(ended)),
    (ended - greatest(started + allowed_seconds, opens)) / 60 AS minutes_over,
    minutes_over * penalty_per_hour / 60
FROM stretches JOIN rules USING (rule)
WHERE minutes_over > 0
ORDER BY rule, station_id, started;
