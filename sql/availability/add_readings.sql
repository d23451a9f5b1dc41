-- Move the rows of `raw` to `readings`. A row whose time cannot be read is kept without one, to be counted.
INSERT INTO readings
SELECT raw.part, number, description, counts, earlier, day
FROM raw
JOIN descriptions ON descriptions.layout = raw.layout AND descriptions.cells = station_cells
JOIN counts ON counts.layout = raw.layout AND counts.cells = count_cells
LEFT JOIN times USING (part, written)
WHERE is_station;

-- In the hour that is repeated when clocks go back, a station's reading belongs to the second pass if one of its
-- readings at that time or later comes before it in the table. A table may also have its newest rows first.
UPDATE readings SET taken_at = later
FROM (
    WITH repeated AS (
        SELECT * FROM times WHERE later > earlier
    ),

    directions AS (
        SELECT part, CASE WHEN arg_min(earlier, first_row) > arg_max(earlier, first_row) THEN -1 ELSE 1 END AS direction
        FROM times SEMI JOIN repeated USING (part)
        GROUP BY part
    )

    SELECT part, number, later
    FROM raw
    JOIN repeated USING (part, written)
    JOIN directions USING (part)
    JOIN descriptions ON descriptions.layout = raw.layout AND descriptions.cells = station_cells
    QUALIFY earlier <= max(earlier) OVER (
        PARTITION BY part, label, lat, lon, day ORDER BY direction * number
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
) AS second_pass
WHERE readings.part = second_pass.part AND readings.number = second_pass.number;
