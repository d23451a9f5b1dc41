-- One row per replayed shift and station with a truck. With the hourly zoning, each period counts as a shift. The free zoning has no rows. Key: zoning, trucks, shift_start, station_id.
CREATE TABLE replay_zones (
    day DATE, -- The replayed day.
    zoning VARCHAR, -- How stations are divided among trucks: shift, flexible, workload, geographic, hourly or free. It ends in -sheets if they drove printed sheets, and is none for the baseline without trucks.
    trucks INTEGER, -- The size of the fleet.
    shift_start TIMESTAMP, -- Local start of the shift.
    shift_end TIMESTAMP, -- Its end, which may be on the next day.
    station_id VARCHAR, -- The station.
    truck_id INTEGER -- The truck that serves it. Trucks are numbered from 1.
);
