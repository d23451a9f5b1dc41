-- One row per planned shift and station that a truck may serve. Key: shift_start, station_id.
CREATE TABLE plan_zones (
    day DATE, -- The day on which the shift starts.
    shift_start TIMESTAMP, -- Local start of the shift.
    shift_end TIMESTAMP, -- Its end, which may be on the next day.
    station_id VARCHAR, -- The station.
    truck_id INTEGER -- The truck that serves it. Trucks are numbered from 1.
);
