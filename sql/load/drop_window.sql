-- The edge of the newer window is the moment that best parts the rows that are gone from those that came back.
-- It is not its first row, which may be a long ride from well before. A row missing after the edge was corrected away.
CREATE OR REPLACE TEMP TABLE in_window AS
WITH candidates AS (
    SELECT started_at, sum(sum(CASE WHEN came_back THEN -1 ELSE 1 END)) OVER (ORDER BY started_at) AS gone_so_far
    FROM compared
    WHERE is_old
    GROUP BY started_at
),

edge AS (
    SELECT coalesce(arg_max(started_at, (gone_so_far, started_at)) FILTER (gone_so_far > 0), '-infinity') AS last_gone
    FROM candidates
)

SELECT row_number FROM compared, edge WHERE is_old AND (came_back OR started_at > last_gone);

DELETE FROM source_rows
WHERE slice = $old AND (
    row_number IN (FROM in_window)
    OR (started_at IS NULL AND row_number >= (SELECT min(row_number) FROM in_window))
);
