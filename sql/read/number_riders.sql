-- Replace each rider_tag with a sequence number, so that nothing derived from a rider's id is stored.
-- Pairing only needs to know whether two events of a bike belong to the same rider. So the turns on each bike are
-- numbered in time order, where a turn is a run of one rider's events on that bike.
-- A pick-up starts a new turn only if it comes over an hour after the rider's previous event on the bike.
-- When daylight saving time ends, a drop-off can have a time up to an hour before its own pick-up.
CREATE OR REPLACE TABLE dated_rows AS
WITH pauses AS (
    SELECT
        *,
        operation = 'pickup' AND started_at > lag(started_at) OVER (
            PARTITION BY bike_id, rider_tag ORDER BY started_at, operation DESC, row_number
        ) + INTERVAL 1 HOUR AS starts_new_turn
    FROM dated_rows
),

turns AS (
    SELECT
        * EXCLUDE (starts_new_turn),
        count(*) FILTER (starts_new_turn) OVER (PARTITION BY bike_id, rider_tag ORDER BY started_at) AS turn
    FROM pauses
),

spans AS (
    SELECT
        * EXCLUDE (turn),
        (min(started_at) OVER same_turn, max(started_at) OVER same_turn, min(row_number) OVER same_turn) AS span
    FROM turns
    WINDOW same_turn AS (PARTITION BY bike_id, rider_tag, turn)
)

SELECT * EXCLUDE (span) REPLACE (
    CASE WHEN rider_tag IS NOT NULL THEN dense_rank() OVER (PARTITION BY bike_id ORDER BY span) END AS rider_tag
)
FROM spans
ORDER BY day;
