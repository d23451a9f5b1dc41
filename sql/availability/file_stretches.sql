-- The first and last time of each of $files, and the time that at least half of its stations cover.
WITH stations AS (
    SELECT file, min(taken_at) AS first_at, max(taken_at) AS last_at
    FROM readings JOIN parts USING (part) JOIN descriptions USING (description)
    WHERE file IN (SELECT unnest($files::JSON::UBIGINT[])) AND taken_at IS NOT NULL AND label IS NOT NULL
    GROUP BY file, label
)

SELECT file, min(first_at), max(last_at), quantile_disc(first_at, 0.5), -quantile_disc(-last_at, 0.5)
FROM stations
GROUP BY file;
