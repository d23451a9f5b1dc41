-- The longest clock of digits alone says how the whole file writes them: its first rows may all be from 00:00.
SELECT max(strlen(clock)) FILTER (regexp_full_match(clock, '\d{1,6}'))
FROM (SELECT unnest([bare(started_at), bare(ended_at)]) AS clock FROM spooled);
