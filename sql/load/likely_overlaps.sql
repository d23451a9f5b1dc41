-- Of many slices, the pairs that have a good share of their hours and ways in common.
WITH keys AS (
    SELECT slice, floor(second / 3600) AS hour, way, count(*) OVER (PARTITION BY slice) AS keys FROM rides GROUP BY slice, hour, way
)

SELECT one.slice, other.slice
FROM keys AS one JOIN keys AS other ON one.hour = other.hour AND one.way = other.way AND one.slice <> other.slice
GROUP BY ALL
HAVING count(*) >= greatest(5, 0.02 * least(min(one.keys), min(other.keys)));
