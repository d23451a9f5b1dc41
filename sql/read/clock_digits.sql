-- The length of the longest time of day that is written only in digits. It tells HH, HHMM and HHMMSS apart.
-- The whole file is needed: leading zeros may be lost, and the first rows may all be from just after midnight.
SELECT max(strlen(clock)) FILTER (regexp_full_match(clock, '\d{1,6}'))
FROM (SELECT unnest([trim_cell(started_at), trim_cell(ended_at)]) AS clock FROM raw_rows);
