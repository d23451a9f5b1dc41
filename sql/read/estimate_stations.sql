-- Roughly the distinct stations at the end of the trips that has more. Unlike an exact count, it needs almost no memory.
SELECT greatest(
    approx_count_distinct(hash(origin_id, origin_name)),
    approx_count_distinct(hash(destination_id, destination_name))
)
FROM dated_rows;
