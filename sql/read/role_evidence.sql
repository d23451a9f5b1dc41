-- Two measures of whether the columns' roles are right. Each is NULL if there are too few rows to tell.
-- shared_stations: the share of rows whose station occurs both as an origin and as a destination. It should be high.
-- ends_before_starts: the share of rides that end before they start. It should be low.
WITH ends AS (
    SELECT unnest([id, name]) AS station, unnest(['id', 'name']) AS kind, is_origin, rows FROM named_ends
),

stations AS (
    SELECT kind, sum(if(is_origin, rows, 0)) AS leaving, sum(if(is_origin, 0, rows)) AS arriving
    FROM ends
    WHERE station IS NOT NULL
    GROUP BY kind, ltrim(station, '0')
),

kinds AS (
    SELECT kind, least(
        coalesce(sum(leaving) FILTER (arriving > 0), 0) / sum(leaving), coalesce(sum(arriving) FILTER (leaving > 0), 0) / sum(arriving)
    ) AS shared
    FROM stations
    GROUP BY kind
    HAVING least(sum(leaving), sum(arriving)) >= 50 AND least(count(*) FILTER (leaving > 0), count(*) FILTER (arriving > 0)) >= 5
        -- In a small sample of a large city few stations occur twice, so origins and destinations may rightly differ.
        AND greatest(avg(leaving) FILTER (leaving > 0), avg(arriving) FILTER (arriving > 0)) >= 2
)

SELECT
    (SELECT arg_min(shared, kind) FROM kinds) AS shared_stations,
    (SELECT avg((ended_at < started_at)::INTEGER) FROM dated_rows HAVING count(ended_at) >= 10) AS ends_before_starts;
