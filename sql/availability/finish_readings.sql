-- Stations without ids that have one name and differ in position at the same time are told apart by position.
UPDATE descriptions SET label = format('{} ({:.4f}, {:.4f})', label, lat, lon)
WHERE lat IS NOT NULL AND label IN (
    SELECT label
    FROM readings JOIN descriptions USING (description)
    WHERE label IN (SELECT label FROM descriptions WHERE is_name GROUP BY label HAVING count(DISTINCT (lat, lon)) > 1)
    GROUP BY label, taken_at
    HAVING count(DISTINCT (lat, lon)) > 1
);

-- A table lists only changes if its stations have differing times, and most of its rows differ from their
-- station's previous one. The second test keeps out a collector that asks for one station after the other.
UPDATE parts SET lists_changes = part IN (
    WITH undecided AS (
        SELECT part, day, label, taken_at, counts
        FROM readings JOIN descriptions USING (description)
        WHERE part IN (SELECT part FROM parts WHERE lists_changes IS NULL) AND taken_at IS NOT NULL
    ),

    sparse AS (
        SELECT part
        FROM (
            SELECT part, count(*) AS rows, count(DISTINCT label) * count(DISTINCT taken_at) AS rows_if_snapshots
            FROM undecided
            GROUP BY part, day
        )
        GROUP BY part
        HAVING sum(rows) < 0.9 * sum(rows_if_snapshots)
    ),

    steps AS (
        SELECT part, counts = lag(counts) OVER (PARTITION BY part, label ORDER BY taken_at, counts) AS is_repeat
        FROM undecided SEMI JOIN sparse USING (part)
    )

    SELECT part FROM steps GROUP BY part HAVING coalesce(avg(is_repeat::INTEGER), 0) < 0.5
)
WHERE lists_changes IS NULL;
