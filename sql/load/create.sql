-- One row per staged slice. A slice is the rows that one table of one source file has for one day.
-- is_log: it holds transactions (pick-ups and drop-offs), not trips. is_copy: it repeats an earlier slice.
-- is_wanted: it belongs to a day being loaded. Other days are only read to pair transactions across midnight.
CREATE TABLE slices (
    slice INTEGER, file VARCHAR, is_log BOOLEAN, is_copy BOOLEAN, is_wanted BOOLEAN, table_digest VARCHAR,
    origin_by_name BOOLEAN, destination_by_name BOOLEAN, path VARCHAR
);

-- Maps each (id, name) in the source rows to a station. `by_name` is the id to use for files without an id column.
CREATE TABLE meanings (id VARCHAR, name VARCHAR, station_id VARCHAR, by_name VARCHAR, is_excluded BOOLEAN);

CREATE TABLE known_stations (
    station_id VARCHAR, name VARCHAR, lat DOUBLE, lon DOUBLE, capacity INTEGER,
    is_listed BOOLEAN, position_refused BOOLEAN
);

-- The variant station ids and names that respell.sql replaces.
CREATE TABLE respellings (slice INTEGER, id VARCHAR, name VARCHAR, new_id VARCHAR, new_name VARCHAR);
