-- The joined cells that have not been understood yet.
SELECT 'descriptions' AS kind, layout, cells
FROM (SELECT DISTINCT layout, station_cells AS cells FROM raw) ANTI JOIN descriptions USING (layout, cells)
UNION ALL
SELECT 'counts', layout, cells
FROM (SELECT DISTINCT layout, count_cells AS cells FROM raw) ANTI JOIN counts USING (layout, cells)
ORDER BY ALL;
