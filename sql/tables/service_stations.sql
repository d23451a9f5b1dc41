-- One row per day and station with a status history. Key: day, station_id.
CREATE TABLE service_stations (
    day DATE, -- The local day.
    station_id VARCHAR, -- The id that the trips use. Without trips, the id in the history.
    feed_id VARCHAR, -- The id in the history, or the name if it has no ids.
    name VARCHAR, -- Its name, if known.
    lat DOUBLE, -- Its latitude, if known.
    lon DOUBLE, -- Its longitude, if known.
    capacity INTEGER, -- Its number of docks, if known.
    bikes_at_start INTEGER -- Its rentable bikes at 00:00, or at its first reading if that is within 40 minutes. Otherwise NULL.
);
