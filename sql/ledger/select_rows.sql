-- The rows of one old slice that have one of these fates, under the name that read/describe_days.sql and read/write_day.sql use.
CREATE OR REPLACE TABLE filed_rows AS
SELECT *, $day::DATE AS filed_day
FROM read_parquet($path, hive_partitioning = false)
WHERE row_number IN (SELECT row_number FROM fates WHERE slice = $slice AND list_contains($fates::VARCHAR[], fate))
ORDER BY row_number;
