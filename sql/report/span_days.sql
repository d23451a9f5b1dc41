WITH planned AS (
    SELECT day, sum(actual_q)::INTEGER AS planned_q, sum(geographic_q)::INTEGER AS geographic_q, sum(expected_trips) AS expected_trips
    FROM plan_kpis
    GROUP BY day
),

replayed AS (
    SELECT
        day,
        sum(failed_pickups + failed_returns) FILTER (zoning = $zoning AND trucks = $trucks)::INTEGER AS failures,
        sum(failed_pickups + failed_returns) FILTER (zoning = 'geographic' AND trucks = $trucks)::INTEGER AS geographic_failures,
        sum(failed_pickups + failed_returns) FILTER (zoning = 'none')::INTEGER AS failures_without
    FROM replay_kpis
    GROUP BY day
)

FROM planned FULL JOIN replayed USING (day);
