COPY (SELECT * EXCLUDE (filed_day) FROM filed_rows WHERE filed_day = $day)
TO $path (FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1);
