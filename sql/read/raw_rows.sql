SET VARIABLE spool = $spool;
SET VARIABLE columns = $columns;
SET VARIABLE every_column = $every_column;

-- The spool as text, with a column for every role.
CREATE VIEW spooled AS
SELECT * FROM read_csv(
    getvariable('spool'), columns = getvariable('columns'), header = false, auto_detect = false, hive_partitioning = false,
    delim = '\t', quote = '', escape = '', new_line = '\n', max_line_size = 4200000, buffer_size = 8400000
)
UNION ALL BY NAME
SELECT unnest(from_json('{}', getvariable('every_column'))) WHERE false;

-- The trips that were typed as they were read, if there are none.
CREATE VIEW IF NOT EXISTS clean_trips AS
SELECT NULL::TIMESTAMP AS started_at, NULL::TIMESTAMP AS ended_at, NULL::DOUBLE AS duration WHERE false;
