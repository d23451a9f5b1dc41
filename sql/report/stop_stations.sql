-- The stations at which live stops were most often skipped, or done with fewer bikes than planned.
WITH stops AS (
    SELECT
        *,
        -- Bikes that were moved against the planned direction count as none.
        greatest(abs(planned_bikes) - greatest(sign(planned_bikes) * coalesce(moved_bikes, 0), 0), 0) AS bikes_left
    FROM live_stops
)
SELECT
    station_id,
    arg_max(name, (given_at, stop_id)) AS name,
    count(*) AS given,
    count(*) FILTER (outcome = 'skipped') AS skipped,
    count(*) FILTER (outcome = 'done' AND bikes_left > 0) AS short,
    sum(bikes_left) FILTER (outcome IN ('done', 'skipped')) AS bikes_not_moved,
    count(*) OVER () AS stations
FROM stops
GROUP BY station_id
HAVING skipped + short > 0
ORDER BY skipped + short DESC, bikes_not_moved DESC, station_id
LIMIT $limit
