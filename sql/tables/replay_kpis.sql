-- One row per replayed day, zoning and fleet size, from its latest replay. Key: day, zoning, trucks.
CREATE TABLE replay_kpis (
    day DATE, -- The replayed day.
    zoning VARCHAR, -- How stations are divided among trucks: shift, flexible, workload, geographic, hourly or free. It ends in -sheets if they drove printed sheets, and is none for the baseline without trucks.
    trucks INTEGER, -- The size of the fleet.
    trips INTEGER, -- The day's trips between stations with a position.
    failed_pickups INTEGER, -- Riders who found no bike.
    failed_returns INTEGER, -- Riders who found no dock.
    stops INTEGER, -- Stops made by all trucks.
    bikes_delivered INTEGER, -- Bikes unloaded by all trucks.
    driving_hours DOUBLE, -- Hours that all trucks spent driving between stops.
    empty_pct DOUBLE, -- The percentage of the time from 06:00 to 22:00 that a station had no bike, averaged over stations.
    full_pct DOUBLE, -- The percentage of the same time that a station had no free dock.
    ad_km DOUBLE, -- The mean over zones of the mean distance between two stations. NULL without zones.
    replayed_from DATE -- The first day of the replay. From that day on, the bikes at stations and on trucks carry over from day to day.
);
