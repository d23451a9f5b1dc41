CREATE TABLE source_rows AS
SELECT slice, staged.* EXCLUDE (filename)
FROM read_parquet($paths, filename = true, hive_partitioning = false, union_by_name = true) AS staged
JOIN slices ON staged.filename = slices.path;
