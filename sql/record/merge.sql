-- Joins recorded files into one. A reading that two recorders stored, or that a killed merge left twice, is kept once.
-- Sorted by station, most values repeat the row before, and so take almost no space.
COPY (
    SELECT DISTINCT *
    FROM read_parquet($files, union_by_name = true, hive_partitioning = false)
    ORDER BY COLUMNS('^(station_id|name)$'), snapshot_time
) TO $target (FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 9, ROW_GROUP_SIZE 500_000);
