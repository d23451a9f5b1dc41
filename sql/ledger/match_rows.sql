-- Find the rows that the old and the new version have in common. Equal rows are paired one to one.
CREATE OR REPLACE TABLE staged AS
SELECT
    slice, file, file = 0 AS is_new, is_current, row_number, started_at, ended_at, trip_id, operation,
    CASE WHEN is_log THEN bike_id END AS bike_id,
    coalesce(origin_id, origin_name) AS origin, coalesce(destination_id, destination_name) AS destination
FROM read_parquet($paths, filename = true, hive_partitioning = false, union_by_name = true) AS file_rows
JOIN slices ON file_rows.filename = slices.path;

-- Some exports number their trips from 1. So ids decide only if nearly all shared ids name the same ride.
CREATE OR REPLACE TABLE id_scheme AS
SELECT count(*) >= 5 AND avg(names_one_ride::INTEGER) >= 0.8 AS is_shared, count(*) AS shared_ids
FROM (
    SELECT
        count(*) = 2 AND max(started_at) <= min(started_at) + INTERVAL 1 HOUR
            AND min(origin) IS NOT DISTINCT FROM max(origin)
            AND min(destination) IS NOT DISTINCT FROM max(destination) AS names_one_ride
    FROM staged
    WHERE trip_id IS NOT NULL AND started_at IS NOT NULL AND is_current
    GROUP BY trip_id, operation
    HAVING bool_or(is_new) AND bool_or(NOT is_new)
);

CREATE OR REPLACE TABLE matched AS
WITH keyed AS (
    SELECT
        *,
        CASE WHEN is_shared THEN trip_id END AS id,
        CASE WHEN id IS NULL THEN (started_at, ended_at, origin, destination, bike_id) END AS ride
    FROM staged, id_scheme
    WHERE started_at IS NOT NULL
),

-- `starts_at` and `ends_at` are the times of the whole ride, so that a pick-up and its drop-off stay together.
timed AS (
    SELECT
        slice, is_new, is_current, row_number, started_at,
        (ended_at - started_at, origin, destination, operation, bike_id) AS ride_without_time,
        CASE WHEN operation = 'dropoff' AND lag(operation) OVER bike = 'pickup' THEN lag(started_at) OVER bike END AS picked_up_at,
        CASE WHEN picked_up_at > started_at - INTERVAL 1 DAY THEN picked_up_at ELSE started_at END AS starts_at,
        CASE
            WHEN operation = 'dropoff' THEN started_at
            WHEN operation = 'pickup' AND lead(operation) OVER bike = 'dropoff' THEN lead(started_at) OVER bike
            WHEN ended_at >= started_at THEN ended_at
        END AS ends_at,
        row_number() OVER (PARTITION BY id, ride, operation, file ORDER BY NOT is_current, slice, row_number)
            <= CASE WHEN is_new THEN count(*) FILTER (NOT is_new) OVER same_ride ELSE count(*) FILTER (is_new) OVER same_ride END
            AS is_repeated
    FROM keyed
    WINDOW
        same_ride AS (PARTITION BY id, ride, operation),
        bike AS (PARTITION BY file, is_current, bike_id ORDER BY started_at, slice, row_number)
)

SELECT * EXCLUDE (picked_up_at) FROM timed;

-- With rounded times, consecutive exports share the moment at which they were cut. If each has rides at that
-- moment which the other lacks, they divide it, and their equal rows are different rides.
UPDATE matched SET is_repeated = false
WHERE NOT (SELECT is_shared FROM id_scheme) AND starts_at = (
    SELECT cut_at
    FROM matched, (SELECT max(starts_at) AS cut_at FROM matched WHERE NOT is_new AND is_current)
    GROUP BY cut_at
    HAVING count(DISTINCT is_new) FILTER (starts_at = cut_at AND NOT is_repeated) = 2
        AND count(*) FILTER (starts_at < cut_at AND is_repeated) = 0
        AND min(starts_at) FILTER (NOT is_new) < cut_at AND max(starts_at) > cut_at
);

SELECT shared_ids BETWEEN 1 AND 100 AND NOT is_shared AS are_ids_in_doubt FROM id_scheme;
