-- The sum of the stations' net inflows in each period, which must be 0.
SELECT strftime(period_start, '%H:%M') AS example, sum(net_inflow)::INTEGER AS net_inflow
FROM assignments
GROUP BY period_start
ORDER BY period_start;
