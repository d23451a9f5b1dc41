-- Which departures of the slice $old come back in the slices $newer: as they were, or at another hour.
CREATE OR REPLACE TEMP TABLE compared AS
WITH departures AS (
    SELECT
        slice = $old AS is_old, row_number, started_at, coalesce(origin_id, origin_name) AS origin,
        (minute(started_at), second(started_at), origin, coalesce(destination_id, destination_name)) AS ride,
        row_number() OVER (PARTITION BY is_old, started_at, origin ORDER BY slice, row_number) AS nth
    FROM source_rows
    WHERE started_at IS NOT NULL AND (slice = $old OR list_contains($newer::INTEGER[], slice))
)

SELECT
    is_old, row_number, started_at,
    count(*) OVER (PARTITION BY started_at, origin, nth) = 2 AS came_back,
    NOT bool_and(is_old) OVER (PARTITION BY ride) AS came_back_shifted
FROM departures;

SELECT
    count(*) FILTER (is_old) AS old_rows,
    count(*) FILTER (NOT is_old) AS new_rows,
    count(*) FILTER (is_old AND came_back) AS came_back,
    count(*) FILTER (is_old AND came_back_shifted) AS came_back_shifted,
    count(*) FILTER (NOT is_old AND started_at <= (SELECT max(started_at) FROM compared WHERE is_old)) AS new_rows_in_old_span
FROM compared;
