-- Format 2 chose which rows of an overwritten file still counted each time that it built a day, and stored only how many.
-- These are the $count rows that it chose: those that no later slice repeats, and that the published day has.
CREATE OR REPLACE TABLE fates AS
WITH staged AS (
    SELECT
        slice, file, may_be_cut, row_number, started_at, coalesce(origin_id, origin_name) AS origin,
        row_number() OVER (PARTITION BY slice, started_at, origin ORDER BY row_number) AS nth
    FROM read_parquet($paths, filename = true, hive_partitioning = false, union_by_name = true) AS file_rows
    JOIN (SELECT unnest($slices, max_depth := 2)) ON filename = path
),

ranked AS (
    SELECT
        *,
        started_at IS NOT NULL AND slice < max(slice) OVER (PARTITION BY started_at, origin, nth) AS is_repeated,
        coalesce(started_at IN (SELECT unnest([started_at, ended_at]) FROM trips), false)
            OR (file, row_number) IN (SELECT (file, row_number) FROM rejects) AS is_published
    FROM staged
)

SELECT slice, row_number, 'kept' AS fate
FROM ranked
WHERE may_be_cut
ORDER BY is_repeated, NOT is_published, started_at, slice, row_number
LIMIT $count;

SELECT slice, count(*) FROM fates GROUP BY slice;
