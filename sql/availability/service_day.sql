-- Seconds are whole numbers and penalties are summed in order, so nothing depends on the number of threads.
-- Returns the observed minutes and their share.
INSERT INTO service_days
WITH seconds AS (
    SELECT
        count(DISTINCT station_id) AS stations,
        sum(round(60 * observed_minutes)) AS observed,
        sum(round(60 * open_minutes)) AS open,
        sum(round(60 * open_minutes)) FILTER (full_minutes IS NOT NULL) AS open_with_docks,
        sum(round(60 * empty_minutes)) AS empty,
        sum(round(60 * full_minutes)) AS "full"
    FROM station_hours
)

SELECT
    $day,
    stations,
    coalesce(100 * observed / (stations * ($day_end - $day_start)), 0),
    100 * empty / nullif(open, 0),
    100 * "full" / nullif(open_with_docks, 0),
    (SELECT count(*) FROM breaches),
    (SELECT coalesce(sum(penalty ORDER BY penalty), 0) FROM breaches),
    $readings,
    $bad_readings,
    $damaged_snapshots
FROM seconds;

SELECT stations * observed_pct * ($day_end - $day_start) / 6000, observed_pct FROM service_days;
