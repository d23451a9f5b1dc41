-- What becomes of each old row: it is repeated by the new version, dropped from inside its stretch, or kept outside it.
CREATE OR REPLACE TABLE fates AS
-- Where an edge has moved, the export may have been cut by the rides' ends, or in the middle of a rounded moment.
WITH placed AS (
    SELECT
        matched.*, stretch.*, first_at, last_at,
        coalesce(
            starts_at < first_start
            OR (first_at < first_start AND (starts_at = first_start OR ends_at <= first_end))
            OR (last_at < last_start AND ends_at < first_end),
            false
        ) AS is_before,
        coalesce(
            starts_at > last_start
            OR (last_at > last_start AND (starts_at = last_start OR ends_at >= last_end)),
            false
        ) AS is_after,
        is_before AND first_at >= first_start - INTERVAL 1 HOUR AS is_just_before,
        is_after AND last_at <= last_start + INTERVAL 1 HOUR AS is_just_after
    FROM matched JOIN slices USING (slice), stretch
    WHERE NOT is_repeated AND matched.is_current
),

old_span AS (
    SELECT min(starts_at) AS old_first, max(starts_at) AS old_last, max(ends_at) AS old_last_end
    FROM matched
    WHERE NOT is_new AND is_current
),

corrections AS (
    SELECT starts_at::DATE AS day, greatest(count(*) FILTER (is_new), count(*) FILTER (NOT is_new)) AS rows
    FROM placed, old_span
    WHERE NOT (is_before OR is_after) AND (
        NOT is_new OR (starts_at > old_first AND starts_at < old_last AND coalesce(ends_at <= old_last_end, true))
    )
    GROUP BY ALL
),

-- A correction can also change a file's first or last rows. So an edge that has moved by at most an hour, and over
-- no more rows than were corrected on that day, has not moved.
edges AS (
    SELECT
        count(*) FILTER (is_just_before) <= (SELECT rows FROM corrections, stretch WHERE day = first_start::DATE) AS has_same_start,
        count(*) FILTER (is_just_after) <= (SELECT rows FROM corrections, stretch WHERE day = last_start::DATE) AS has_same_end
    FROM placed
    WHERE NOT is_new
)

SELECT
    slice, row_number,
    CASE
        WHEN (is_just_before AND has_same_start) OR (is_just_after AND has_same_end) THEN 'dropped'
        WHEN is_before OR is_after THEN 'kept'
        ELSE 'dropped'
    END AS fate
FROM placed, edges
WHERE NOT is_new
UNION ALL
SELECT slice, row_number, CASE WHEN is_repeated THEN 'repeated' ELSE 'dropped' END
FROM matched
WHERE NOT is_new AND (is_repeated OR NOT is_current);

SELECT count(*) > 0 AND NOT (SELECT is_shared FROM id_scheme) AS may_have_moved
FROM fates JOIN slices USING (slice)
WHERE fate = 'kept' AND may_move;
