-- One row per day with a status history. Key: day.
CREATE TABLE service_days (
    day DATE, -- The local day.
    stations INTEGER, -- Stations that have a reading in the day, or one that holds into it.
    observed_pct DOUBLE, -- The percentage of those stations' minutes in which the status is known.
    empty_pct DOUBLE, -- The percentage of open minutes without a bike to rent. NULL if no station was open.
    full_pct DOUBLE, -- The percentage of open minutes without a free dock, among the stations whose free docks are known.
    breaches INTEGER, -- Rows in breaches.
    penalty DOUBLE, -- The sum of their penalties.
    readings INTEGER, -- The day's readings that count: one per station and time.
    bad_readings INTEGER, -- Readings that could not be used, such as one with a negative count.
    damaged_snapshots INTEGER -- Files of this day that could not be read.
);
