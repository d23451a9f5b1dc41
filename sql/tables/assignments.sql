-- One row per period and station with a trip in it. Key: period_start, station_id.
CREATE TABLE assignments (
    day DATE, -- The local day.
    period_start TIMESTAMP, -- Local start of the period.
    station_id VARCHAR, -- The station.
    cluster_id INTEGER, -- Its cluster. Within a day, an id passes to the next period's most alike cluster.
    net_inflow INTEGER -- Arrivals minus departures: positive has bikes to collect, negative needs them.
);
