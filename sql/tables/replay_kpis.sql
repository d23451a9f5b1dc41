-- One row per replayed day, zoning and fleet size, from its latest replay. Key: day, zoning, trucks.
CREATE TABLE replay_kpis (
    day DATE, -- The replayed day.
    zoning VARCHAR, -- shift, geographic, hourly, free, or none for the city without trucks.
    trucks INTEGER, -- The size of the fleet.
    trips INTEGER, -- The day's trips between stations with a position.
    failed_pickups INTEGER, -- Riders who found no bike.
    failed_returns INTEGER, -- Riders who found no dock.
    stops INTEGER, -- Stops made by all trucks.
    bikes_delivered INTEGER, -- Bikes that they unloaded.
    driving_hours DOUBLE, -- Their time between stops.
    empty_pct DOUBLE, -- The percentage of station time from 06:00 to 22:00 with no bike.
    full_pct DOUBLE, -- The same with no free dock.
    ad_km DOUBLE, -- The mean over zones of the mean distance between two stations. NULL without zones.
    replayed_from DATE -- The first day of its replay, since when stock and loads have carried over.
);
