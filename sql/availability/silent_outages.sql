-- The stations that are empty or full all day only by a row of an earlier day. They may have been renamed or removed.
SELECT station_id
FROM states
WHERE is_open AND (bikes = 0 OR free_docks = 0) AND started < $day_start - $longest_gap AND ended >= $day_end
    AND station_id NOT IN (
        SELECT station_id FROM read_parquet($readings, hive_partitioning = false) JOIN placed USING (station)
    )
ORDER BY station_id;
