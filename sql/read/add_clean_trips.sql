-- Add the clean trips (see tasks/dumps/rows/clean.py) to dated_rows, which becomes a view.
-- They stay in their Parquet files, because copying them into the table would take longer than all later queries.
ALTER TABLE dated_rows RENAME TO rows_parsed_in_sql;

CREATE VIEW dated_rows AS
FROM rows_parsed_in_sql
UNION ALL BY NAME
SELECT
    * EXCLUDE (duration, start_date, end_date),
    CASE WHEN started_at IS NULL OR ended_at IS NULL THEN 'unreadable_time' END AS damage
FROM clean_trips;
