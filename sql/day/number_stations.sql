-- Number each period's stations from 0 in the order of their ids.
CREATE OR REPLACE TEMP TABLE period_stations AS
SELECT
    period_start, station_id, lat, lon,
    row_number() OVER (PARTITION BY period_start ORDER BY station_id) - 1 AS number
FROM (
    SELECT day, period_start, origin_id AS station_id FROM od_flows
    UNION
    SELECT day, period_start, destination_id FROM od_flows
)
JOIN stations USING (day, station_id)
WHERE day = $day;
