SELECT coalesce(md5(string_agg(to_json((label, ids, name, lat, lon, capacity)), '' ORDER BY label)), '')
FROM read_parquet($stations_path, hive_partitioning = false);
