-- Whether the long tables of each layout list only changes. They are judged together, so that it does not matter how
-- the rows are cut into files. They do if their stations have differing times, and most rows differ from the station's
-- previous one. The second test keeps out a collector that asks for one station after the other.
-- A layout in which no station has two times shows nothing, and gets no row.
WITH undecided AS (
    SELECT DISTINCT layout, day, label, taken_at, counts
    FROM readings JOIN descriptions USING (description)
    WHERE part IN (SELECT part FROM parts WHERE lists_changes IS NULL) AND taken_at IS NOT NULL AND label IS NOT NULL
),

layouts AS (
    SELECT layout, sum(rows) < 0.9 * sum(stations * times) AS is_sparse
    FROM (
        SELECT layout, count(*) AS rows, count(DISTINCT label) AS stations, count(DISTINCT taken_at) AS times
        FROM undecided
        GROUP BY layout, day
    )
    SEMI JOIN (SELECT layout FROM undecided GROUP BY layout, label HAVING min(taken_at) < max(taken_at)) USING (layout)
    GROUP BY layout
),

steps AS (
    SELECT layout, counts = lag(counts) OVER (PARTITION BY layout, label ORDER BY taken_at, counts) AS is_repeat
    FROM undecided SEMI JOIN (FROM layouts WHERE is_sparse) USING (layout)
)

SELECT layout, coalesce(avg(is_repeat::INTEGER) < 0.5, false)
FROM layouts LEFT JOIN steps USING (layout)
GROUP BY layout;
