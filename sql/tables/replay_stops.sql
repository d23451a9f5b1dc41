-- One row per stop of a replayed truck. Key: zoning, trucks, truck_id, arrives_at.
CREATE TABLE replay_stops (
    day DATE, -- The replayed day.
    zoning VARCHAR, -- How stations are divided among trucks: shift, flexible, workload, geographic, hourly or free. It ends in -sheets if they drove printed sheets, and is none for the baseline without trucks.
    trucks INTEGER, -- The size of the fleet.
    truck_id INTEGER, -- The truck.
    arrives_at TIMESTAMP, -- Local time of its arrival.
    station_id VARCHAR, -- The station.
    planned_bikes INTEGER, -- Bikes that the truck was sent to deliver (positive) or to collect (negative).
    moved_bikes INTEGER, -- Bikes that it did deliver or collect, with the same sign. The bikes and the free space at the station and on the truck limit this.
    load INTEGER -- Bikes on the truck as it leaves.
);
