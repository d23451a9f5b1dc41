-- Split each distinct time of each part as the times of trips are split, with the macros of read/macros.sql.
-- The time in a part's name has the row number -1. Returns the dates whose order of day and month is still open.
CREATE OR REPLACE TABLE written_times AS
WITH written AS (
    SELECT part, written, min(number) AS first_row, count(*) AS rows FROM raw GROUP BY ALL
    UNION ALL
    SELECT part, named_time, -1, 0 FROM parts WHERE is_snapshot AND part IN (SELECT part FROM raw)
),

texts AS (
    SELECT written, regexp_replace(null_if_missing(trim_cell(written)), '(\d:\d\d)Z$', '\1 Z') AS cell
    FROM (SELECT DISTINCT written FROM written)
),

-- CityBikes may end a time with both an offset and a Z.
plain AS (
    SELECT written, regexp_replace(cell, '([+-]\d\d:\d\d) Z$', '\1') AS cell, plain_time(cell) AS plain FROM texts
),

pieces AS (
    SELECT *, CASE WHEN plain IS NULL THEN time_pieces(cell) END AS pieces FROM plain
)

SELECT
    part,
    written,
    first_row,
    rows,
    plain,
    pieces.date || pieces.year AS date_text,
    CASE WHEN plain IS NULL THEN clock_seconds(pieces) END AS seconds,
    has_time_of_day(cell, plain, pieces) AS has_clock,
    CASE
        WHEN is_written_as_epoch(cell) THEN 0
        ELSE coalesce(offset_minutes(pieces.zone), CASE WHEN is_utc AND first_row >= 0 THEN 0 END)
    END AS utc_offset
FROM written
JOIN pieces USING (written)
JOIN parts USING (part);

CREATE OR REPLACE TABLE dates (part INTEGER, date_text VARCHAR, day DATE);

SELECT part, date_text, sum(rows)::BIGINT, min(first_row)
FROM written_times
WHERE date_text <> '' AND seconds IS NOT NULL
GROUP BY ALL
ORDER BY ALL;
