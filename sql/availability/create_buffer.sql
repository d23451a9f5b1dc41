-- The tables in which the files of a history are collected, before they are merged with the stored days.

-- A part is one table of a file: a snapshot, or a long table of many readings.
CREATE OR REPLACE TABLE parts (
    part INTEGER,
    file UBIGINT,
    file_number INTEGER,
    layout INTEGER,
    is_local BOOLEAN,  -- Its times have no offset.
    is_snapshot BOOLEAN,  -- All of its rows have one time.
    has_feed_time BOOLEAN,  -- `written` is the time of the whole feed.
    is_utc BOOLEAN,  -- The title of its time column says so.
    named_time VARCHAR,  -- The time in its name.
    lists_changes BOOLEAN
);

-- The cells of a row are joined into two texts, so that each distinct text needs to be understood only once.
CREATE OR REPLACE TABLE raw (
    part INTEGER, number INTEGER, layout INTEGER, written VARCHAR, station_cells VARCHAR, count_cells VARCHAR
);

CREATE OR REPLACE TABLE descriptions (
    description INTEGER,
    layout INTEGER,
    cells VARCHAR,
    label VARCHAR,  -- The id, or the name if there is none. NULL if the row names no station.
    is_name BOOLEAN,
    is_station BOOLEAN,
    is_gbfs BOOLEAN,
    ids VARCHAR,  -- Every id by its column's title, as JSON.
    name VARCHAR,
    lat DOUBLE,
    lon DOUBLE,
    capacity INTEGER
);

-- This table outlives a batch, as the same counts come again and again.
CREATE TABLE IF NOT EXISTS counts (
    counts INTEGER,
    layout INTEGER,
    cells VARCHAR,
    bikes SMALLINT,
    free_docks SMALLINT,
    blocked_docks SMALLINT,
    is_in_service BOOLEAN,
    is_returning BOOLEAN,
    fault VARCHAR,  -- Why it cannot be used.
    remark VARCHAR
);

CREATE OR REPLACE TABLE readings (
    part INTEGER, number INTEGER, description INTEGER, counts INTEGER, taken_at BIGINT, day DATE
);
