INSERT INTO stored_readings FROM read_parquet($readings_path, hive_partitioning = false);
INSERT INTO stored_stations FROM read_parquet($stations_path, hive_partitioning = false);
