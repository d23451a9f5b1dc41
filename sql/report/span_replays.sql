-- Each day's failures in one case, beside those of the cases that it is compared with. Stock carries over from day
-- to day, so only cases that began on the same day are comparable.
SELECT
    day,
    replayed_from,
    sum(failed_pickups + failed_returns) FILTER (zoning = $zoning AND trucks = $trucks)::INTEGER AS failures,
    sum(failed_pickups + failed_returns) FILTER (zoning = 'workload' AND trucks = $trucks)::INTEGER AS workload_failures,
    sum(failed_pickups + failed_returns) FILTER (zoning = 'geographic' AND trucks = $trucks)::INTEGER AS geographic_failures,
    sum(failed_pickups + failed_returns) FILTER (zoning = 'none')::INTEGER AS failures_without
FROM replay_kpis
GROUP BY day, replayed_from
HAVING failures IS NOT NULL;
