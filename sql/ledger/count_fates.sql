-- A row without a time stays only if the nearest dated row above it stays, or below it if there is none above.
INSERT INTO fates
SELECT slice, row_number, CASE WHEN neighbour = 'kept' THEN 'kept' ELSE 'repeated' END
FROM (
    SELECT
        slice, row_number, fate,
        coalesce(
            last_value(fate IGNORE NULLS) OVER (PARTITION BY slice ORDER BY row_number),
            last_value(fate IGNORE NULLS) OVER (PARTITION BY slice ORDER BY row_number DESC)
        ) AS neighbour
    FROM staged LEFT JOIN fates USING (slice, row_number)
    WHERE NOT is_new AND slice IN (SELECT slice FROM staged WHERE started_at IS NULL)
)
WHERE fate IS NULL;

SELECT slice, histogram(fate) FROM fates GROUP BY slice ORDER BY slice;
