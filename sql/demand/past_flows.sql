-- Without a status history, no riders are known to be hidden.
CREATE VIEW IF NOT EXISTS station_hours AS
SELECT NULL::DATE AS day, NULL::TIMESTAMP AS hour_start, NULL::VARCHAR AS station_id, 0.0 AS hidden_pickups
WHERE false;

-- The demand on each of $days, by the plan's periods, which are numbered from 0. A rider who found no bike counts as
-- a trip to where that day's rides from the station went. An hour's hidden riders are spread evenly over the hour.
-- Their numbers are multiples of 2^-20, so that sums are exact in whatever order threads add them.
CREATE TABLE past_flows AS
WITH recorded AS (
    SELECT day, period_number(started_at, $period_minutes) AS past_period, origin_id, destination_id, count(*) AS trips
    FROM trips
    WHERE list_contains($days::DATE[], day)
    GROUP BY ALL
),

hidden_hours AS (
    SELECT
        day,
        station_id AS origin_id,
        hidden_pickups,
        60 * hour(hour_start) AS first_minute,
        unnest(range(first_minute // $period_minutes, (first_minute + 59) // $period_minutes + 1)) AS past_period
    FROM station_hours
    WHERE hidden_pickups > 0
),

hidden AS (
    SELECT
        *,
        least(first_minute + 60, (past_period + 1) * $period_minutes)
        - greatest(first_minute, past_period * $period_minutes) AS minutes
    FROM hidden_hours
),

routes AS (
    SELECT day, origin_id, destination_id, sum(trips) / sum(sum(trips)) OVER (PARTITION BY day, origin_id) AS share
    FROM recorded
    SEMI JOIN hidden USING (day, origin_id)
    GROUP BY day, origin_id, destination_id
)

SELECT day, past_period, origin_id, destination_id, trips::DOUBLE AS trips FROM recorded
UNION ALL
SELECT day, past_period, origin_id, destination_id, round(hidden_pickups * minutes / 60 * share * 2 ^ 20) / 2 ^ 20
FROM hidden
JOIN routes USING (day, origin_id);
