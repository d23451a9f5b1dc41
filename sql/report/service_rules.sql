-- The breaches of each rule, added up.
SELECT
    rule, count(*) AS breaches, count(DISTINCT station_id) AS stations,
    round(sum(minutes_over), 2) AS minutes_over, round(sum(penalty), 2) AS penalty
FROM breaches
GROUP BY rule
ORDER BY penalty DESC, rule;
