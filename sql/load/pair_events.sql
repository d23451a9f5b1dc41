-- Pair pick-ups with drop-offs. A pick-up is paired only with the very next event of its bike, and only if that is
-- a drop-off by the same rider within $max_ride_hours. So a missing drop-off never merges two different rides.
-- `events` holds every transaction, and `step` numbers the valid ones of each bike in order of time.
CREATE TABLE events AS
WITH deduplicated AS (
    SELECT
        * REPLACE (
            CASE
                WHEN reason IS NOT NULL THEN reason
                WHEN operation IS NULL THEN 'unknown_operation'
                WHEN bike_id IS NULL THEN 'missing_bike'
                -- An event that an earlier slice also has is a duplicate. So is a repeat within one slice, unless the
                -- bike has both a pick-up and a drop-off at that instant: then it may really have happened twice.
                WHEN slice > min(slice) OVER same_event THEN 'duplicate_event'
                WHEN row_number() OVER (same_rider ORDER BY row_number) > 1
                    AND count(DISTINCT operation) OVER same_instant = 1 THEN 'duplicate_event'
            END AS reason
        )
    FROM identified_rows
    WHERE is_log
    WINDOW
        same_event AS (PARTITION BY bike_id, started_at, operation, origin_id, reason),
        same_rider AS (PARTITION BY bike_id, started_at, operation, origin_id, reason, slice, rider_tag),
        same_instant AS (PARTITION BY bike_id, started_at, reason)
),

instants AS (
    SELECT
        *,
        sum(CASE operation WHEN 'pickup' THEN 1 ELSE -1 END) OVER (PARTITION BY bike_id, started_at) AS net_pickups,
        count(DISTINCT operation) OVER (PARTITION BY bike_id, started_at, table_digest, rider_tag) = 2 AS is_instant_ride
    FROM deduplicated
    WHERE reason IS NULL
),

-- Order a bike's events that have the same timestamp, so that pick-ups and drop-offs alternate.
-- A drop-off comes first if the bike was on a ride before that instant.
ordered AS (
    SELECT
        *,
        2 * row_number() OVER (
            PARTITION BY bike_id, started_at, operation
            ORDER BY is_instant_ride = (operation = 'dropoff'), rider_tag, slice, row_number
        ) - (
            (operation = 'dropoff') = coalesce(last_value(nullif(net_pickups, 0) IGNORE NULLS) OVER earlier > 0, false)
        )::INTEGER AS order_in_instant
    FROM instants
    WINDOW earlier AS (
        PARTITION BY bike_id ORDER BY started_at
        RANGE BETWEEN UNBOUNDED PRECEDING AND INTERVAL 1 MICROSECOND PRECEDING
    )
),

sequenced AS (
    SELECT
        * EXCLUDE (net_pickups, is_instant_ride, order_in_instant),
        row_number() OVER (PARTITION BY bike_id ORDER BY started_at, order_in_instant) AS step
    FROM ordered
)

FROM sequenced
UNION ALL BY NAME
FROM deduplicated WHERE reason IS NOT NULL;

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

-- When daylight saving time ends, one hour repeats. In it, a drop-off can have an earlier timestamp than its pick-up.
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
