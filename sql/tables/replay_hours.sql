-- One row per replayed hour. Key: zoning, trucks, hour_start.
CREATE TABLE replay_hours (
    day DATE, -- The replayed day.
    zoning VARCHAR, -- How stations are divided among trucks: shift, flexible, workload, geographic, hourly or free. It ends in -sheets if they drove printed sheets, and is none for the baseline without trucks.
    trucks INTEGER, -- The size of the fleet.
    hour_start TIMESTAMP, -- Local start of the hour.
    failed_pickups INTEGER, -- Riders who found no bike.
    failed_returns INTEGER -- Riders who found no dock.
);
