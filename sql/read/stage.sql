-- File each row under its day. A row without a believable day is filed with the departure nearest
-- above it, so that some day answers for it.
CREATE OR REPLACE TABLE undated_rows AS
WITH undated AS (
    SELECT row_number, coalesce(damage, 'implausible_time') AS damage
    FROM dated_rows
    WHERE started_at IS NULL OR day NOT BETWEEN $first_day AND $last_day
),

landmarks AS (
    SELECT min(row_number) AS row_number, day
    FROM dated_rows
    WHERE day BETWEEN $first_day AND $last_day AND (operation IS DISTINCT FROM 'dropoff' OR NOT $has_departures)
    GROUP BY day, row_number // 1000
)

SELECT undated.*, coalesce(landmarks.day, (SELECT arg_min(day, row_number) FROM landmarks)) AS filed_day
FROM undated
ASOF LEFT JOIN landmarks ON undated.row_number >= landmarks.row_number;

CREATE OR REPLACE TABLE believed AS SELECT $first_day AS first_day, $last_day AS last_day;

CREATE OR REPLACE VIEW filed_rows AS
SELECT * RENAME (day AS filed_day) FROM dated_rows
WHERE day BETWEEN (SELECT first_day FROM believed) AND (SELECT last_day FROM believed)
UNION ALL BY NAME
FROM undated_rows;
