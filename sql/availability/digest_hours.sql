-- For each hour of a staged day, a digest of its readings that does not depend on the files they came in.
-- DuckDB's hash may change between its versions. That can only cause a day to be built once more.
SELECT
    taken_at // 3600 * 3600 AS hour,
    hex(bit_xor(hash(station, taken_at, bikes, free_docks, blocked_docks, is_in_service, is_returning, is_change))) AS digest,
    count(*) AS readings,
    min(taken_at) AS first_at,
    max(taken_at) AS last_at,
    max(taken_at) FILTER (is_change) AS last_change_at
FROM read_parquet($readings_path, hive_partitioning = false)
GROUP BY ALL
ORDER BY ALL;
