-- One row per planned day and station recently in service. Key: day, station_id.
CREATE TABLE plan_stations (
    day DATE, -- The planned day.
    station_id VARCHAR, -- The station.
    name VARCHAR, -- Its latest name.
    lat DOUBLE, -- Its latest known latitude.
    lon DOUBLE, -- Its latest known longitude.
    capacity INTEGER -- Its latest known number of docks.
);
