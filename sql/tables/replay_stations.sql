-- One row per replayed day and station. Key: day, zoning, trucks, station_id.
CREATE TABLE replay_stations (
    day DATE, -- The replayed day.
    zoning VARCHAR, -- shift, geographic, hourly, free, or none for the city without trucks.
    trucks INTEGER, -- The size of the fleet.
    station_id VARCHAR, -- The station.
    failed_pickups INTEGER, -- Riders who found no bike.
    failed_returns INTEGER, -- Riders who found no dock.
    name VARCHAR, -- Its name.
    lat DOUBLE, -- Its latitude in the replay.
    lon DOUBLE, -- Its longitude.
    capacity INTEGER -- Its docks in the replay: the median of the others if unknown.
);
