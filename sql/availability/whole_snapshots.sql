-- Those of $parts that have a time and counts. Other documents, such as station_information, have neither or one.
WITH found AS (
    SELECT part, written, bool_or(count_cells <> $no_counts) AS has_counts
    FROM raw
    WHERE part BETWEEN $first AND $last
    GROUP BY ALL
)

SELECT part
FROM found
GROUP BY part
HAVING bool_and(has_counts AND coalesce(is_written_as_epoch(written) OR written LIKE '____-__-__T__:__%', false));
