-- One row per day and station at either end of one of its trips. Key: day, station_id.
CREATE TABLE stations (
    day DATE, -- The local day.
    station_id VARCHAR, -- The id, spelled as in the station list; the name where there is no id.
    name VARCHAR, -- The name in the station list, or else the commonest in the day's rows.
    lat DOUBLE, -- Latitude in degrees (WGS 84). NULL if unknown or implausible.
    lon DOUBLE, -- Longitude in degrees (WGS 84). NULL if unknown or implausible.
    capacity INTEGER -- Its docks, from the station list. NULL if unknown.
);
