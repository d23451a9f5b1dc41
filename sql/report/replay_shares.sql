-- Each replayed case's empty and full shares on $days.
SELECT zoning, trucks, avg(empty_pct) AS empty_pct, avg(full_pct) AS full_pct
FROM replay_kpis
WHERE list_contains($days, day)
GROUP BY zoning, trucks
ORDER BY zoning <> 'none', zoning, trucks;
