-- One row per replayed day and station. Key: day, zoning, trucks, station_id.
CREATE TABLE replay_stations (
    day DATE, -- The replayed day.
    zoning VARCHAR, -- How stations are divided among trucks: shift, flexible, workload, geographic, hourly or free. It ends in -sheets if they drove printed sheets, and is none for the baseline without trucks.
    trucks INTEGER, -- The size of the fleet.
    station_id VARCHAR, -- The station.
    failed_pickups INTEGER, -- Riders who found no bike.
    failed_returns INTEGER, -- Riders who found no dock.
    name VARCHAR, -- Its name.
    lat DOUBLE, -- Its latitude in the replay.
    lon DOUBLE, -- Its longitude.
    capacity INTEGER -- Its number of docks in the replay. If that is unknown, the median of the other stations is used.
);
