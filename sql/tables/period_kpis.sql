-- One row per period with a trip. Its imbalances are measured on the trips that the clusters were fitted to, except next_period_q. Key: period_start.
CREATE TABLE period_kpis (
    day DATE, -- The local day.
    period_start TIMESTAMP, -- Local start of the period.
    method VARCHAR, -- The method that ran. It is mfua if the chosen method needs positions and no station has one.
    stations INTEGER, -- Stations at either end of one of the period's trips.
    clusters INTEGER, -- How many clusters.
    trips INTEGER, -- Trips that start in the period.
    q INTEGER, -- The sum of the clusters' diob. Half of it is the bikes that must cross between clusters.
    avg_q DOUBLE, -- The mean of the clusters' diob.
    max_q INTEGER, -- The largest diob of a cluster.
    apdiob_pct DOUBLE, -- The mean over clusters of diob as a percentage of the trips with an end in the cluster.
    ad_km DOUBLE, -- The mean of the clusters' avg_distance_km. NULL without positions.
    max_d_km DOUBLE, -- The largest avg_distance_km of a cluster. NULL without positions.
    bounds_met BOOLEAN, -- False if no number of clusters fits both size bounds. Some clusters are then smaller than min_size.
    gap DOUBLE, -- The optimality gap of the exact method: the share of q that may lie above the optimum. It is 0 if q is proven optimal, and NULL for other methods.
    geographic_q INTEGER, -- The q of purely geographic clusters of the same count and sizes. NULL without positions.
    changed_share DOUBLE, -- The share of stations whose cluster_id changed since the period just before, from 0 to 1. Only stations in both periods count.
    next_period_q INTEGER, -- The q of these clusters on the next period's trips, ignoring stations that are in none of these clusters. NULL if the next period has no trips or is on the next day.
    solve_seconds DOUBLE -- Wall-clock time of the clustering. This is the only column that differs between identical runs.
);
