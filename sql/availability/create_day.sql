-- The tables that the caller fills for one service day.
CREATE TABLE placed (
    station UBIGINT, station_id VARCHAR, feed_id VARCHAR, name VARCHAR, lat DOUBLE, lon DOUBLE, capacity INTEGER
);

-- Each stretch of an hour from the start of the day. A day has 23, 24 or 25.
CREATE TABLE slots (slot INTEGER, hour_start TIMESTAMP, started BIGINT, ended BIGINT);

-- A rule counts a spell from `counted_from`, and charges for it from `opens` to `closes`.
CREATE TABLE rules (
    rule VARCHAR, counted_from BIGINT, opens BIGINT, closes BIGINT, allowed_seconds DOUBLE, with_nearest INTEGER,
    penalty_per_hour DOUBLE
);

-- Rank 0 is the station itself.
CREATE TABLE neighbours (station_id VARCHAR, neighbour_id VARCHAR, rank INTEGER);
