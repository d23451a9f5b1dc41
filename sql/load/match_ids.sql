-- The rides of two slices that have the same trip id, in the table that load/match_rides.sql also makes.
-- Returns how many ids are shared, and how many of them name the same ride in both slices.
CREATE OR REPLACE TEMP TABLE matched AS
SELECT
    slice = $copy AS is_copy, row_number, trip_id, reason,
    count(DISTINCT slice) OVER same_id = 2 AS is_shared,
    is_shared AND count(*) FILTER (NOT is_copy AND reason IS NULL) OVER same_id > 0 AS is_matched,
    epoch(max(started_at) OVER same_id - min(started_at) OVER same_id) <= $tolerance
        AND min(origin_id) OVER same_id IS NOT DISTINCT FROM max(origin_id) OVER same_id
        AND min(destination_id) OVER same_id IS NOT DISTINCT FROM max(destination_id) OVER same_id AS is_one_ride
FROM classified_rows
WHERE slice IN ($precise, $copy) AND trip_id IS NOT NULL AND started_at IS NOT NULL
WINDOW same_id AS (PARTITION BY trip_id);

SELECT count(DISTINCT trip_id), count(DISTINCT trip_id) FILTER (is_one_ride) FROM matched WHERE is_shared;
