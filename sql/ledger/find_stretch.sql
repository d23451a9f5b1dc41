-- The stretch of time that the new version covers: from its first to its last ride, without strays.
-- Up to $few rows at each end are strays if they lie among old rows that the new version lacks, and these outweigh them.
-- An export may be cut by the rides' starts or by their ends, so the edges are found for both.
CREATE OR REPLACE TABLE stretch AS
WITH counts AS (
    SELECT
        starts_at, ends_at, (NOT is_new)::INTEGER AS old_rows, (NOT is_new AND NOT is_repeated)::INTEGER AS missing_rows,
        (is_new AND is_repeated)::INTEGER AS repeated_rows, (is_new AND NOT is_repeated)::INTEGER AS added_rows
    FROM matched
    WHERE is_current
    UNION ALL
    SELECT starts_at, starts_at, old_rows, old_rows - repeated_rows, repeated_rows, 0 FROM counted_days
),

old_span AS (
    SELECT min(starts_at) AS old_first, max(starts_at) AS old_last, min(ends_at) AS old_first_end, max(ends_at) AS old_last_end
    FROM counts
    WHERE old_rows > 0
),

moments AS (
    SELECT
        by_start, CASE WHEN by_start THEN starts_at ELSE ends_at END AS moment,
        sum(old_rows) AS old, sum(missing_rows) AS missing, sum(repeated_rows) AS repeated, sum(added_rows) AS added,
        sum(added_rows) FILTER (
            starts_at BETWEEN old_first AND old_last AND coalesce(ends_at BETWEEN old_first_end AND old_last_end, true)
        ) AS among_old,
        repeated + added AS new,
        sum(new) OVER (PARTITION BY by_start ORDER BY moment) - new AS new_before,
        sum(new) OVER (PARTITION BY by_start ORDER BY moment DESC) - new AS new_after
    FROM counts, old_span, (VALUES (true), (false)) AS axes(by_start)
    WHERE moment IS NOT NULL
    GROUP BY by_start, moment
),

-- More than $few rows may have come late, if nothing is repeated and the old rows of their time far outnumber them.
strays AS (
    SELECT
        coalesce(sum(among_old), 0) AS added_among_old,
        CASE
            WHEN sum(repeated) <= added_among_old AND 2 * added_among_old < sum(new)
                AND sum(missing) FILTER (new_before > 0 AND new_after > 0) > 3 * added_among_old
            THEN greatest($few, added_among_old)
            ELSE $few
        END AS few
    FROM moments
    WHERE by_start
),

facts AS (
    SELECT
        few,
        greatest(1, sum(old) FILTER (least(new_before, new_after) >= few) / sum(new)) AS old_per_new,
        added_among_old > few AS is_rewritten,
        sum(repeated) <= added_among_old AND 2 * (sum(repeated) + added_among_old) < sum(old) AS follows_the_old,
        count(*) FILTER (new = 0 AND new_before = 0) > 0 AS start_has_moved,
        count(*) FILTER (new = 0 AND new_after = 0) > 0 AS end_has_moved
    FROM moments, strays
    WHERE by_start
    GROUP BY few, added_among_old
),

-- How many missing old rows one new row outweighs. Where an edge has moved, rows are expected to be missing, and a
-- repeated row outweighs only one. The few rows that a following version adds among the old ones came late, and weigh nothing.
weighed AS (
    SELECT
        *,
        missing - added * CASE WHEN is_rewritten THEN 10 * old_per_new WHEN follows_the_old THEN 0 ELSE 2 END AS balance,
        balance - repeated * old_per_new * CASE WHEN start_has_moved AND NOT is_rewritten THEN 1 ELSE 10 END AS at_start,
        balance - repeated * old_per_new * CASE WHEN end_has_moved AND NOT is_rewritten THEN 1 ELSE 10 END AS at_end,
        round(sum(at_start) OVER (PARTITION BY by_start ORDER BY moment) - at_start, 3) AS score_before,
        round(sum(at_end) OVER (PARTITION BY by_start ORDER BY moment DESC) - at_end, 3) AS score_after
    FROM moments, facts
)

SELECT
    arg_max(moment, (score_before, new_before)) FILTER (by_start AND new_before <= few) AS first_start,
    arg_max(moment, (score_after, new_after)) FILTER (by_start AND new_after <= few) AS last_start,
    arg_max(moment, (score_before, new_before)) FILTER (NOT by_start AND new_before <= few AND NOT is_rewritten) AS first_end,
    arg_max(moment, (score_after, new_after)) FILTER (NOT by_start AND new_after <= few AND NOT is_rewritten) AS last_end
FROM weighed
WHERE new > 0;

SELECT first_start, last_start FROM stretch;
