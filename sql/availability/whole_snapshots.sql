-- The parts from $first to $last that have a time and counts, and list no station twice. The general reader sees to
-- the others, such as station_information.
WITH found AS (
    SELECT part, written, bool_or(count_cells <> $no_counts) AND count(*) = count(DISTINCT hash(station_cells)) AS is_plain
    FROM raw
    WHERE part BETWEEN $first AND $last
    GROUP BY ALL
)

SELECT part
FROM found
GROUP BY part
HAVING bool_and(is_plain AND coalesce(is_written_as_epoch(written) OR written LIKE '____-__-__T__:__%', false));
