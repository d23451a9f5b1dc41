-- The live service's own state, in SQLite. Times are Unix seconds on the service's clock.
CREATE TABLE facts (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

CREATE TABLE trucks (
    number INTEGER PRIMARY KEY,
    link_salt TEXT NOT NULL,
    load INTEGER NOT NULL,
    station_id TEXT,
    lat REAL,
    lon REAL,
    on_break INTEGER NOT NULL,
    on_duty INTEGER NOT NULL,
    contact_at REAL
);

CREATE TABLE stops (
    id TEXT PRIMARY KEY,
    serial INTEGER NOT NULL UNIQUE,
    day TEXT NOT NULL,
    truck INTEGER NOT NULL,
    route TEXT NOT NULL,
    station_id TEXT NOT NULL,
    in_own_zone INTEGER NOT NULL,
    bikes_before INTEGER NOT NULL,
    handling_seconds REAL NOT NULL,
    given_at REAL NOT NULL,
    expires_at REAL NOT NULL,
    outcome TEXT NOT NULL,
    ended_at REAL,
    rests_until REAL,
    moved_bikes INTEGER,
    load INTEGER
);
CREATE UNIQUE INDEX one_open_stop_per_truck ON stops (truck) WHERE outcome = 'open';
CREATE UNIQUE INDEX one_open_stop_per_station ON stops (station_id) WHERE outcome = 'open';
CREATE INDEX stops_by_day ON stops (day, outcome, truck);
CREATE INDEX stops_by_end ON stops (ended_at);
CREATE INDEX stops_by_rest ON stops (rests_until);

-- The days whose stops have changed since they were last published, and how often.
CREATE TABLE unpublished (
    day TEXT PRIMARY KEY,
    changes INTEGER NOT NULL
);
