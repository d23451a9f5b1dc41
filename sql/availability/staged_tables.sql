-- The columns of a day's two staged files. `station` is a hash of the label, and `file` one of the location.
CREATE OR REPLACE TABLE stored_readings (
    station UBIGINT,
    taken_at BIGINT,
    bikes SMALLINT,
    free_docks SMALLINT,
    blocked_docks SMALLINT,
    is_in_service BOOLEAN,
    is_returning BOOLEAN,
    is_change BOOLEAN,
    is_local BOOLEAN,  -- It was written as a local time, and so moves when the time zone is corrected.
    file UBIGINT,
    batch INTEGER
);

CREATE OR REPLACE TABLE stored_stations (
    station UBIGINT,
    label VARCHAR,
    is_gbfs BOOLEAN,
    ids VARCHAR,
    name VARCHAR,
    lat DOUBLE,
    lon DOUBLE,
    capacity INTEGER,
    seen_at BIGINT
);
