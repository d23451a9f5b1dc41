-- The stretches of time in which a station's counts stay the same, around one day. Times are seconds since 1970.
-- A reading holds until the station's next one, if that comes within $longest_gap. A row of a table of changes has no
-- such limit, but ends with the changes, at $changes_end. A reading that does not hold is a stretch of no length.
CREATE TABLE stocks AS
WITH staged AS NOT MATERIALIZED (
    FROM read_parquet($readings::JSON::VARCHAR[], hive_partitioning = false)
),

readings AS (
    FROM staged WHERE taken_at >= $since AND taken_at <= $until
    UNION ALL
    SELECT * FROM (
        SELECT DISTINCT ON (station) * FROM staged WHERE taken_at < $since AND $has_changes ORDER BY station, taken_at DESC
    )
    WHERE is_change
),

steps AS (
    SELECT
        *,
        hash(bikes, free_docks, blocked_docks, is_in_service, is_returning, is_change) AS state,
        is_change OR coalesce(lead(taken_at) OVER in_time - taken_at <= $longest_gap, false) AS holds,
        coalesce(lag(state) OVER in_time = state AND taken_at - lag(taken_at) OVER in_time <= $longest_gap, false) AS repeats
    FROM readings
    WINDOW in_time AS (PARTITION BY station ORDER BY taken_at)
)

SELECT
    station,
    taken_at AS started,
    CASE
        WHEN NOT holds THEN taken_at
        WHEN NOT is_change OR lead(taken_at) OVER in_time - taken_at <= $longest_gap THEN lead(taken_at) OVER in_time
        ELSE least(lead(taken_at) OVER in_time, greatest($changes_end, taken_at))
    END AS ended,
    bikes::INTEGER AS bikes,
    free_docks::INTEGER AS free_docks,
    blocked_docks::INTEGER AS blocked_docks,
    is_in_service,
    is_returning
FROM steps
WHERE is_change OR NOT (repeats AND holds)
WINDOW in_time AS (PARTITION BY station ORDER BY taken_at);
