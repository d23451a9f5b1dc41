-- What the history says about each station that has a reading in the day, or one that holds into it.
WITH present AS (
    SELECT station, mode(bikes + free_docks + blocked_docks ORDER BY started) AS usual_docks
    FROM stocks
    WHERE started < $day_end AND (ended > $day_start OR started >= $day_start) AND bikes IS NOT NULL
    GROUP BY station
)

SELECT DISTINCT ON (label) station, label, is_gbfs, ids, name, lat, lon, capacity, usual_docks
FROM read_parquet($stations::JSON::VARCHAR[], hive_partitioning = false) JOIN present USING (station)
ORDER BY label, seen_at >= $day_end, abs(seen_at - $day_end);
