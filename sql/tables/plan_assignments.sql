-- One row per planned period and station recently in service. Key: period_start, station_id.
CREATE TABLE plan_assignments (
    day DATE, -- The planned day.
    period_start TIMESTAMP, -- Local start of the period.
    station_id VARCHAR, -- The station.
    cluster_id INTEGER, -- Its planned cluster. As in assignments, the most similar cluster of the next period keeps the same id.
    expected_net_inflow DOUBLE, -- Expected arrivals minus departures.
    geographic_cluster_id INTEGER -- Its purely geographic cluster, the same all day. NULL without positions.
);
