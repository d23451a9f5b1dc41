-- One row per replayed shift and station with a truck. The hourly zoning has a shift for each period, and free has none. Key: zoning, trucks, shift_start, station_id.
CREATE TABLE replay_zones (
    day DATE, -- The replayed day.
    zoning VARCHAR, -- shift, geographic, hourly, free, or none for the city without trucks.
    trucks INTEGER, -- The size of the fleet.
    shift_start TIMESTAMP, -- Local start of the shift.
    shift_end TIMESTAMP, -- Its end, which may be on the next day.
    station_id VARCHAR, -- The station.
    truck_id INTEGER -- Its truck, from 1.
);
