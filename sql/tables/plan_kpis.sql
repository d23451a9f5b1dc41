-- One row per planned period. Key: period_start.
CREATE TABLE plan_kpis (
    day DATE, -- The planned day.
    period_start TIMESTAMP, -- Local start of the period.
    period_minutes INTEGER, -- The length of the period, in minutes.
    method VARCHAR, -- The method that ran.
    stations INTEGER, -- How many stations are planned.
    clusters INTEGER, -- How many clusters.
    expected_trips DOUBLE, -- Trips expected to start in the period.
    expected_q DOUBLE, -- The clusters' Q on the expected flows.
    expected_geographic_q DOUBLE, -- The Q of the geographic clusters on the expected flows.
    actual_q INTEGER, -- The clusters' Q on the day's real trips, ignoring stations that are not in the plan. NULL until the day is loaded.
    geographic_q INTEGER, -- The Q of the geographic clusters on the day's real trips, measured like actual_q.
    ad_km DOUBLE, -- The mean over clusters of the mean distance between two stations. NULL without positions.
    max_d_km DOUBLE, -- The largest mean distance between two stations of a cluster.
    bounds_met BOOLEAN -- False if no number of clusters fits both size bounds.
);
