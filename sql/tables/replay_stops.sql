-- One row per stop of a replayed truck. Key: zoning, trucks, truck_id, arrives_at.
CREATE TABLE replay_stops (
    day DATE, -- The replayed day.
    zoning VARCHAR, -- shift, geographic, hourly, free, or none for the city without trucks.
    trucks INTEGER, -- The size of the fleet.
    truck_id INTEGER, -- The truck.
    arrives_at TIMESTAMP, -- Local time of its arrival.
    station_id VARCHAR, -- The station.
    planned_bikes INTEGER, -- Bikes that it was sent to deliver if positive, or to collect if negative.
    moved_bikes INTEGER, -- As many of them as stock, docks and truck allowed.
    load INTEGER -- Bikes on the truck as it leaves.
);
