COPY (SELECT * FROM query_table($table) ORDER BY ALL) TO $path (FORMAT parquet, COMPRESSION zstd);
