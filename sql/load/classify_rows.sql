-- Classify each source row of the wanted days. A row with a `reason` is a reject. Any other row is a trip if
-- `is_departure` is true, and otherwise the drop-off that ends a trip.
CREATE TABLE classified_rows AS
WITH paired_rides AS (
    SELECT
        pairs.*, dropoff.started_at AS ended_at, pickup.origin_id, dropoff.origin_id AS destination_id,
        pickup.origin_excluded OR dropoff.origin_excluded AS is_excluded
    FROM pairs
    JOIN events AS pickup ON pairs.bike_id = pickup.bike_id AND pickup_step = pickup.step
    JOIN events AS dropoff ON pairs.bike_id = dropoff.bike_id AND dropoff_step = dropoff.step
),

rides_by_step AS (
    SELECT *, unnest([pickup_step, dropoff_step]) AS step FROM paired_rides
),

from_transactions AS (
    SELECT
        slice, row_number, started_at, rides.ended_at, rides.origin_id, rides.destination_id, is_excluded,
        NULL AS trip_id,
        operation IS DISTINCT FROM 'dropoff' AS is_departure,
        CASE
            WHEN reason IS NOT NULL THEN reason
            WHEN by_staff THEN 'staff_move'
            WHEN rides.step IS NULL THEN 'unpaired_' || operation
        END AS reason
    FROM events
    LEFT JOIN rides_by_step AS rides ON events.bike_id = rides.bike_id AND events.step = rides.step
    WHERE is_wanted
),

-- A duplicate has the same trip id, start minute and origin. The id alone is not enough, because some operators
-- number each file's trips from 1.
duplicates AS (
    SELECT slice, row_number
    FROM identified_rows
    WHERE NOT is_log AND reason IS NULL
        AND trip_id IN (SELECT trip_id FROM source_rows GROUP BY trip_id HAVING count(*) > 1)
    QUALIFY row_number() OVER (
        PARTITION BY trip_id, date_trunc('minute', started_at), origin_id
        ORDER BY destination_id IS NULL, slice DESC, row_number
    ) > 1
),

from_trip_rows AS (
    SELECT
        slice, row_number, started_at, ended_at, origin_id, destination_id,
        origin_excluded OR destination_excluded AS is_excluded,
        trip_id,
        true AS is_departure,
        CASE
            WHEN reason IS NOT NULL THEN reason
            WHEN duplicates.slice IS NOT NULL THEN 'duplicate_trip'
            WHEN by_staff THEN 'staff_move'
        END AS reason
    FROM identified_rows
    LEFT JOIN duplicates USING (slice, row_number)
    WHERE NOT is_log
)

SELECT
    * EXCLUDE (is_excluded) REPLACE (
        CASE
            WHEN reason IS NOT NULL THEN reason
            WHEN is_excluded THEN 'excluded_station'
            WHEN origin_id IS NULL OR destination_id IS NULL THEN 'no_station'
        END AS reason
    )
FROM (FROM from_trip_rows UNION ALL BY NAME FROM from_transactions);

DROP TABLE source_rows;
