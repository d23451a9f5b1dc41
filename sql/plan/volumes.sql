-- The history in `trips` and `stations`, cut into the plan's periods, which are numbered from 0.
CREATE VIEW past_trips AS
SELECT day, 60 * hour(started_at) + minute(started_at) AS minute, origin_id, destination_id FROM trips;

CREATE TABLE weights (day DATE, past_period INTEGER, period INTEGER, weight DOUBLE);

SELECT day, minute // $period_minutes AS period, count(*) AS trips
FROM past_trips
WHERE list_contains($days::DATE[], day)
GROUP BY ALL;
