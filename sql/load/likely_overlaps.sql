-- A cheap prefilter for days with many slices. It returns the pairs of slices that share at least 5 keys and at
-- least 2% of the smaller one's keys. A key is an hour with an origin and a destination.
WITH keys AS (
    SELECT slice, floor(second / 3600) AS hour, station_pair, count(*) OVER (PARTITION BY slice) AS keys
    FROM rides
    GROUP BY slice, hour, station_pair
)

SELECT one.slice, other.slice
FROM keys AS one
JOIN keys AS other ON one.hour = other.hour AND one.station_pair = other.station_pair AND one.slice <> other.slice
GROUP BY ALL
HAVING count(*) >= greatest(5, 0.02 * least(min(one.keys), min(other.keys)));
