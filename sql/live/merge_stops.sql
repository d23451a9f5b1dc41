-- Merge the stops in live_stops with those that were published before, and return whether that changes anything.
-- A state from an old backup knows less than the warehouse. So no stop is dropped, and none goes back from
-- reported to unreported, or from ended to open.
CREATE TABLE published AS FROM read_parquet($published, hive_partitioning = false);

CREATE OR REPLACE TABLE live_stops AS
WITH versions AS (
    SELECT *, true AS is_new FROM live_stops
    UNION ALL BY NAME
    SELECT *, false AS is_new FROM published
)
SELECT * EXCLUDE (is_new)
FROM versions
QUALIFY row_number() OVER (
    PARTITION BY stop_id
    ORDER BY outcome IN ('done', 'skipped') DESC, outcome <> 'open' DESC, is_new DESC
) = 1
ORDER BY given_at, truck_id, stop_id;

SELECT EXISTS (FROM live_stops EXCEPT FROM published);
