-- The rides of two slices as multisets, on the coarser one's $grid. $nudge is added to the exact times first:
-- half a grid if the copy rounded them, and whole grids to see how many would match by chance.
CREATE OR REPLACE TEMP TABLE matched AS
WITH keyed AS (
    SELECT
        slice = $copy AS is_copy, row_number, CASE WHEN $by_way THEN way END AS way,
        floor((second + CASE WHEN slice = $exact THEN $nudge ELSE 0 END) / $grid) AS moment
    FROM rides
    WHERE slice IN ($exact, $copy)
),

numbered AS (
    SELECT *, row_number() OVER (PARTITION BY is_copy, moment, way ORDER BY row_number) AS nth FROM keyed
)

SELECT *, count(*) OVER (PARTITION BY moment, way, nth) = 2 AS is_matched FROM numbered;

WITH span AS (
    SELECT max(first) AS first, min(last) AS last FROM (SELECT min(moment) AS first, max(moment) AS last FROM matched GROUP BY is_copy)
)

SELECT
    count(*) FILTER (is_copy AND is_matched) AS rides,
    count(*) FILTER (is_copy AND is_matched AND nth = 1) AS different_rides,
    least(count(*) FILTER (is_copy), count(*) FILTER (NOT is_copy)) AS possible
FROM matched, span
WHERE moment BETWEEN first AND last;
