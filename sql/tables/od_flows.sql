-- One row per period and pair of stations with a trip. Key: period_start, origin_id, destination_id.
CREATE TABLE od_flows (
    day DATE, -- The local day.
    period_start TIMESTAMP, -- Local start of the period in which the trips start.
    origin_id VARCHAR, -- The station where the trips start.
    destination_id VARCHAR, -- The station where the trips end.
    trips INTEGER -- How many trips.
);
