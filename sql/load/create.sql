-- One row per staged slice: the rows that one table of one file has for one day.
CREATE TABLE slices (
    slice INTEGER, file VARCHAR, is_log BOOLEAN, is_copy BOOLEAN, is_wanted BOOLEAN, table_digest VARCHAR,
    origin_by_name BOOLEAN, destination_by_name BOOLEAN, path VARCHAR
);

-- What each mention of a station turned out to mean. `by_name` is the id for files without an id column.
CREATE TABLE meanings (id VARCHAR, name VARCHAR, station_id VARCHAR, by_name VARCHAR, is_excluded BOOLEAN);

CREATE TABLE known_stations (
    station_id VARCHAR, name VARCHAR, lat DOUBLE, lon DOUBLE, capacity INTEGER,
    is_listed BOOLEAN, position_refused BOOLEAN
);

CREATE TABLE respellings (slice INTEGER, id VARCHAR, name VARCHAR, new_id VARCHAR, new_name VARCHAR);
