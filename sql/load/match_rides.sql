-- Match the rides of the slices $precise and $copy one to one, by start time and, if $by_stations, by origin and
-- destination. Times are truncated to $resolution seconds, which is the resolution of the copy.
-- $shift seconds are first added to the precise times. Half a step matches a copy that rounded its times. Whole
-- steps measure how many rides would match by chance.
CREATE OR REPLACE TEMP TABLE matched AS
WITH keyed AS (
    SELECT
        slice = $copy AS is_copy, row_number, CASE WHEN $by_stations THEN station_pair END AS station_pair,
        floor((second + CASE WHEN slice = $precise THEN $shift ELSE 0 END) / $resolution) AS time_step
    FROM rides
    WHERE slice IN ($precise, $copy)
),

numbered AS (
    SELECT *, row_number() OVER (PARTITION BY is_copy, time_step, station_pair ORDER BY row_number) AS nth FROM keyed
)

SELECT *, count(*) OVER (PARTITION BY time_step, station_pair, nth) = 2 AS is_matched FROM numbered;

-- Count the matches within the time span that both slices cover.
WITH span AS (
    SELECT max(first) AS first, min(last) AS last
    FROM (SELECT min(time_step) AS first, max(time_step) AS last FROM matched GROUP BY is_copy)
)

SELECT
    count(*) FILTER (is_copy AND is_matched) AS rides,
    count(*) FILTER (is_copy AND is_matched AND nth = 1) AS distinct_rides,
    least(count(*) FILTER (is_copy), count(*) FILTER (NOT is_copy)) AS possible
FROM matched, span
WHERE time_step BETWEEN first AND last;
