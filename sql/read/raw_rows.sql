-- A view cannot have parameters, so they are passed as variables.
SET VARIABLE raw_rows_path = $path;
SET VARIABLE columns = $columns;
SET VARIABLE every_column = $every_column;

-- The file that tasks/dumps/rows/raw_rows.py wrote, as text. The empty second branch adds a NULL column for each
-- role that the file lacks.
CREATE VIEW raw_rows AS
SELECT * FROM read_csv(
    getvariable('raw_rows_path'), columns = getvariable('columns'), header = false, auto_detect = false, hive_partitioning = false,
    delim = '\t', quote = '', escape = '', new_line = '\n', max_line_size = 4200000, buffer_size = 8400000
)
UNION ALL BY NAME
SELECT unnest(from_json('{}', getvariable('every_column'))) WHERE false;
