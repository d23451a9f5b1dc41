-- Pairing needs to know only whether two events of a bike are by one rider. So each turn that somebody takes
-- on a bike gets the bike's next number, which follows from the order of events and says nothing of who it was.
-- A turn spans an hour's pause, as a drop-off can be stamped that much before its pick-up when clocks go back.
CREATE OR REPLACE TABLE dated_rows AS
WITH pauses AS (
    SELECT
        *,
        operation = 'pickup' AND started_at > lag(started_at) OVER (
            PARTITION BY bike_id, rider_tag ORDER BY started_at, operation DESC, row_number
        ) + INTERVAL 1 HOUR AS starts_anew
    FROM dated_rows
),

turns AS (
    SELECT
        * EXCLUDE (starts_anew),
        count(*) FILTER (starts_anew) OVER (PARTITION BY bike_id, rider_tag ORDER BY started_at) AS turn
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
