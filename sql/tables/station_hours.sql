-- One row per hour and station of a day with a status history. When clocks go back, the repeated hour is one row of up to 120 minutes. Key: hour_start, station_id.
CREATE TABLE station_hours (
    day DATE, -- The local day.
    hour_start TIMESTAMP, -- The start of the hour, in local time.
    station_id VARCHAR, -- The station, with the id that the trips use.
    observed_minutes DOUBLE, -- Minutes in which the station's status is known, whether it was open or closed.
    open_minutes DOUBLE, -- Minutes in which it is known to have been open.
    empty_minutes DOUBLE, -- Open minutes without a bike to rent.
    full_minutes DOUBLE, -- Open minutes without a free dock. NULL if its free docks are not known.
    mean_bikes DOUBLE, -- The mean number of rentable bikes over the open minutes. NULL if there were none.
    hidden_pickups DOUBLE, -- The estimated number of riders who found no bike. NULL on a day without trips.
    hidden_returns DOUBLE -- The estimated number of riders who found no free dock. NULL on a day without trips.
);
