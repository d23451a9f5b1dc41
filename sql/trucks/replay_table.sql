-- The summary that `replay` prints. `avoided_by_one_more_truck` is the fall in failures per added truck, compared
-- with the next smaller fleet of the same zoning.
WITH totals AS (
    SELECT zoning, trucks, sum(failed_pickups + failed_returns)::INTEGER AS failures, sum(driving_hours) AS hours
    FROM replay_kpis
    GROUP BY zoning, trucks
)

SELECT
    zoning, trucks, failures,
    (SELECT failures FROM totals WHERE zoning = 'none') - failures AS avoided,
    round(hours, 1) AS driving_hours,
    round((lag(failures) OVER smaller - failures) / (trucks - lag(trucks) OVER smaller), 1) AS avoided_by_one_more_truck
FROM totals
WINDOW smaller AS (PARTITION BY zoning ORDER BY trucks)
ORDER BY zoning <> 'none', zoning, trucks;
