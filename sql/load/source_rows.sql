CREATE TABLE source_rows AS
SELECT slice, staged.* EXCLUDE (filename)
FROM read_parquet($paths, filename = true, hive_partitioning = false) AS staged
JOIN slices ON staged.filename = slices.path;

-- A file that has left the source still counts, unless most of its rows came back in another file:
-- then it was corrected, not archived.
CREATE TABLE replaced_slices AS
WITH keyed AS (
    SELECT slice, is_archived, (started_at, coalesce(origin_id, origin_name)) AS departure
    FROM source_rows JOIN slices USING (slice)
    WHERE started_at IS NOT NULL AND EXISTS (FROM slices WHERE is_archived)
)

SELECT slice
FROM keyed
WHERE is_archived
GROUP BY slice
HAVING avg((departure IN (SELECT departure FROM keyed WHERE NOT is_archived))::INTEGER) > 0.5;

DELETE FROM source_rows WHERE slice IN (FROM replaced_slices);

FROM replaced_slices;
