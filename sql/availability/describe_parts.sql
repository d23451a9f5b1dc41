-- For each part and day: its readings, its bad rows with the first as an example, and the remarks on its cells.
WITH judged AS (
    SELECT
        part,
        day,
        number,
        taken_at,
        remark,
        CASE
            WHEN label IS NULL THEN 'has no station id'
            WHEN taken_at IS NULL THEN 'has no time that can be read, or one that the clocks skipped'
            WHEN fault IS NOT NULL THEN format('(station {}) {}', label, fault)
        END AS fault
    FROM readings JOIN descriptions USING (description) JOIN counts USING (counts)
)

SELECT
    part,
    day,
    any_value(lists_changes) AS lists_changes,
    min(taken_at) AS first_at,
    max(taken_at) AS last_at,
    count(*) - count(fault) AS readings,
    count(fault) AS bad_rows,
    min(number) FILTER (fault IS NOT NULL) AS first_bad_row,
    arg_min(fault, number) AS first_fault,
    min(remark) AS remark
FROM judged JOIN parts USING (part)
GROUP BY part, day
ORDER BY part, day;
