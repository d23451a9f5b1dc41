-- The unbroken spells in which an open station was empty or full. They are not yet cut at midnight.
CREATE TABLE spells AS
WITH out AS (
    SELECT station_id, CASE WHEN bikes = 0 THEN 'empty' ELSE 'full' END AS kind, started, ended
    FROM states
    WHERE is_open AND (bikes = 0 OR free_docks = 0) AND ended > started
),

marked AS (
    SELECT *, lag(ended) OVER (PARTITION BY station_id, kind ORDER BY started) IS DISTINCT FROM started AS is_first
    FROM out
),

numbered AS (
    SELECT *, sum(is_first::INTEGER) OVER (PARTITION BY station_id, kind ORDER BY started) AS spell FROM marked
)

SELECT station_id, kind, min(started) AS started, max(ended) AS ended
FROM numbered
GROUP BY station_id, kind, spell;

INSERT INTO outages
SELECT
    $day,
    station_id,
    kind,
    timezone($zone, to_timestamp(greatest(started, $day_start))),
    timezone($zone, to_timestamp(least(ended, $day_end))),
    (least(ended, $day_end) - greatest(started, $day_start)) / 60
FROM spells
WHERE started < $day_end AND ended > $day_start
ORDER BY station_id, started;
