SELECT zoning, trucks, failed_pickups + failed_returns AS failures, round(driving_hours, 1) AS driving_hours
FROM replay_kpis
WHERE day = $day
ORDER BY zoning <> 'none', zoning, trucks;
