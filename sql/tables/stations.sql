-- One row per day and station where a trip of that day starts or ends. Key: day, station_id.
CREATE TABLE stations (
    day DATE, -- The local day.
    station_id VARCHAR, -- The id, spelled as in the station list. A station without an id has its name here.
    name VARCHAR, -- The name in the station list, or else the most frequent name in the day's rows.
    lat DOUBLE, -- Latitude in degrees (WGS 84). NULL if unknown or implausible.
    lon DOUBLE, -- Longitude in degrees (WGS 84). NULL if unknown or implausible.
    capacity INTEGER -- Its number of docks, from the station list. NULL if unknown.
);
