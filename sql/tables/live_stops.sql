-- One row per stop that `bikezones live` gave to a truck. Key: state_id, stop_id.
CREATE TABLE live_stops (
    day DATE, -- The local day on which the shift began.
    state_id VARCHAR, -- Identifies the state folder of the service that gave the stop. Each service numbers its own trucks.
    truck_id INTEGER, -- The truck.
    stop_id VARCHAR, -- The id by which the truck reports the stop.
    station_id VARCHAR, -- The station.
    name VARCHAR, -- The station's name, if it is known.
    given_at TIMESTAMP, -- When the stop was given. Local time.
    arrives_at TIMESTAMP, -- The arrival that was expected when the stop was given. Local time.
    reported_at TIMESTAMP, -- When the driver reported it as done or skipped. Local time. NULL for other outcomes.
    planned_bikes INTEGER, -- Bikes that the truck was sent to deliver (positive) or to collect (negative).
    moved_bikes INTEGER, -- Bikes that the driver reported, with the same sign. NULL unless the stop is done.
    load INTEGER, -- Bikes on the truck after the stop. NULL unless the stop is done.
    outcome VARCHAR, -- open, done, skipped, withdrawn (by the dispatcher), closed (the station closed), reassigned (the truck was silent or on a break, and another was sent) or expired (the working day ended).
    in_own_zone BOOLEAN -- Whether the station was in the truck's own zone.
);
