-- The number of rejects for each reason, with the first three row numbers as examples.
SELECT reason, count(*) AS rows, min(row_number, 3) AS examples FROM rejects GROUP BY reason ORDER BY rows DESC, reason;
