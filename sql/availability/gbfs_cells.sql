-- The entries of GBFS snapshots, as text. A view cannot take parameters, so they are passed as variables.
SET VARIABLE gbfs_files = $files::JSON::VARCHAR[];
SET VARIABLE gbfs_parts = $parts::JSON::INTEGER[];
SET VARIABLE gbfs_columns = {'last_updated': 'VARCHAR', 'data': $structure};

CREATE OR REPLACE TEMPORARY VIEW cells AS
SELECT
    getvariable('gbfs_parts')[file_index::INTEGER + 1] AS "part number",
    last_updated AS "written time",
    generate_subscripts(data.stations, 1) AS "row number",
    unnest(data.stations, max_depth := 2)
FROM read_json(
    getvariable('gbfs_files'), columns = getvariable('gbfs_columns'), format = 'unstructured', records = true,
    hive_partitioning = false
);
