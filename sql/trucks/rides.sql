-- A day's trips between the stations in $ids, which are numbered from 0. Times are seconds from $midnight.
-- The end is NaN for a trip without an end time.
WITH stations AS (
    SELECT unnest(ids) AS station_id, generate_subscripts(ids, 1) - 1 AS number FROM (SELECT $ids::JSON::VARCHAR[] AS ids)
)

SELECT
    (epoch_us(started_at) - epoch_us($midnight::TIMESTAMP)) / 1e6 AS start,
    origins.number::BIGINT AS origin,
    destinations.number::BIGINT AS destination,
    coalesce((epoch_us(ended_at) - epoch_us($midnight::TIMESTAMP)) / 1e6, 'NaN'::DOUBLE) AS "end"
FROM trips
JOIN stations AS origins ON origin_id = origins.station_id
JOIN stations AS destinations ON destination_id = destinations.station_id;
