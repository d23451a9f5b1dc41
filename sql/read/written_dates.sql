-- The distinct date texts in the file. Real files have a few thousand at most. The limit keeps a column of garbage
-- from filling the memory.
SELECT written, sum(rows)::BIGINT AS rows, min(first_row) AS first_row
FROM (
    SELECT unnest([start_date, end_date]) AS written, 1 AS rows, row_number AS first_row FROM split_rows
    UNION ALL
    FROM dates_of_clean_trips
)
WHERE written IS NOT NULL
GROUP BY written
ORDER BY rows DESC, written
LIMIT 50000;
