-- Give each transaction its partner. A pick-up pairs with its bike's very next event, and only if that
-- is a drop-off by the same rider, soon enough: so a lost drop-off never joins two different rides.
CREATE TABLE events AS
WITH logged AS (
    SELECT
        * REPLACE (
            CASE
                WHEN reason IS NOT NULL THEN reason
                WHEN operation IS NULL THEN 'unknown_operation'
                WHEN bike_id IS NULL THEN 'missing_bike'
                -- Within one file, a repeat is real if the bike went out and came back in that instant.
                WHEN slice > min(slice) OVER same_event THEN 'duplicate_event'
                WHEN row_number() OVER (same_rider ORDER BY row_number) > 1
                    AND count(DISTINCT operation) OVER same_moment = 1 THEN 'duplicate_event'
            END AS reason
        )
    FROM identified_rows
    WHERE is_log
    WINDOW
        same_event AS (PARTITION BY bike_id, started_at, operation, origin_id, reason),
        same_rider AS (PARTITION BY bike_id, started_at, operation, origin_id, reason, slice, rider_tag),
        same_moment AS (PARTITION BY bike_id, started_at, reason)
),

moments AS (
    SELECT
        *,
        sum(CASE operation WHEN 'pickup' THEN 1 ELSE -1 END) OVER (PARTITION BY bike_id, started_at) AS net_pickups,
        count(DISTINCT operation) OVER (PARTITION BY bike_id, started_at, table_digest, rider_tag) = 2 AS there_and_back
    FROM logged
    WHERE reason IS NULL
),

-- Events of one instant alternate, starting with a drop-off if the bike was out.
turns AS (
    SELECT
        *,
        2 * row_number() OVER (
            PARTITION BY bike_id, started_at, operation
            ORDER BY there_and_back = (operation = 'dropoff'), rider_tag, slice, row_number
        ) - (
            (operation = 'dropoff') = coalesce(last_value(nullif(net_pickups, 0) IGNORE NULLS) OVER earlier > 0, false)
        )::INTEGER AS turn
    FROM moments
    WINDOW earlier AS (
        PARTITION BY bike_id ORDER BY started_at
        RANGE BETWEEN UNBOUNDED PRECEDING AND INTERVAL 1 MICROSECOND PRECEDING
    )
),

sequenced AS (
    SELECT
        * EXCLUDE (net_pickups, there_and_back, turn),
        row_number() OVER (PARTITION BY bike_id ORDER BY started_at, turn) AS step
    FROM turns
)

FROM sequenced
UNION ALL BY NAME
FROM logged WHERE reason IS NOT NULL;

CREATE TABLE pairs AS
WITH candidates AS (
    SELECT pickup.bike_id, pickup.step AS pickup_step, dropoff.step AS dropoff_step
    FROM events AS pickup
    JOIN events AS dropoff
        ON pickup.bike_id = dropoff.bike_id AND dropoff.step = pickup.step + 1
    WHERE pickup.operation = 'pickup' AND dropoff.operation = 'dropoff'
        AND (coalesce(pickup.rider_tag = dropoff.rider_tag, true) OR pickup.table_digest <> dropoff.table_digest)
        AND pickup.by_staff = dropoff.by_staff
        AND epoch(dropoff.started_at - pickup.started_at) <= 3600 * $max_ride_hours
),

-- In the hour that repeats in autumn, a ride's drop-off can be stamped before its pick-up.
repeated_hour AS (
    SELECT *
    FROM events
    WHERE list_contains($repeated_hours::TIMESTAMP[], date_trunc('hour', started_at))
        AND (bike_id, step) NOT IN (SELECT (bike_id, unnest([pickup_step, dropoff_step])) FROM candidates)
)

FROM candidates
UNION ALL
SELECT pickup.bike_id, pickup.step, dropoff.step
FROM repeated_hour AS pickup
JOIN repeated_hour AS dropoff
    ON pickup.bike_id = dropoff.bike_id AND dropoff.step = pickup.step - 1 AND pickup.rider_tag = dropoff.rider_tag
    AND pickup.table_digest = dropoff.table_digest
WHERE pickup.operation = 'pickup' AND dropoff.operation = 'dropoff';
