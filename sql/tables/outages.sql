-- One row per spell in which an open station was empty or full. A spell is cut at midnight, and ends where the status becomes unknown. Key: station_id, kind, started_at, except in the hour that is repeated when clocks go back.
CREATE TABLE outages (
    day DATE, -- The local day.
    station_id VARCHAR, -- The station.
    kind VARCHAR, -- empty or full.
    started_at TIMESTAMP, -- When the spell began, in local time.
    ended_at TIMESTAMP, -- When it ended, in local time.
    minutes DOUBLE -- How long it lasted. If the clocks changed in it, this is not ended_at minus started_at.
);
