-- One row per period and station that has a trip in that period. Key: period_start, station_id.
CREATE TABLE assignments (
    day DATE, -- The local day.
    period_start TIMESTAMP, -- Local start of the period.
    station_id VARCHAR, -- The station.
    cluster_id INTEGER, -- Its cluster. Within a day, the most similar cluster of the next period keeps the same id.
    net_inflow INTEGER -- Arrivals minus departures. A station with a positive value has bikes to collect, and one with a negative value needs bikes.
);
