-- The distinct date texts in the file. Real files have a few thousand at most. The limit keeps a column of garbage
-- from filling the memory.
SELECT written, count(*) AS rows, min(row_number) AS first_row
FROM (SELECT row_number, unnest([start_date, end_date]) AS written FROM split_rows)
WHERE written IS NOT NULL
GROUP BY written
ORDER BY rows DESC, written
LIMIT 50000;
