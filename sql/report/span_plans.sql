SELECT day, sum(actual_q)::INTEGER AS planned_q, sum(geographic_q)::INTEGER AS geographic_q, sum(expected_trips) AS expected_trips
FROM plan_kpis
GROUP BY day;
