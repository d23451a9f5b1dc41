-- One row per period with a trip. Its imbalances are measured on the trips that the clusters were fitted to, except next_period_q. Key: period_start.
CREATE TABLE period_kpis (
    day DATE, -- The local day.
    period_start TIMESTAMP, -- Local start of the period.
    method VARCHAR, -- The method that ran. It is mfua where another needed positions and there were none.
    stations INTEGER, -- Stations at either end of one of the period's trips.
    clusters INTEGER, -- How many clusters.
    trips INTEGER, -- Trips that start in the period.
    q INTEGER, -- The sum of the clusters' diob. Half of it is the bikes that must cross between clusters.
    avg_q DOUBLE, -- The mean of the clusters' diob.
    max_q INTEGER, -- The largest diob of a cluster.
    apdiob_pct DOUBLE, -- The mean over clusters of diob as a percentage of the trips with an end in the cluster.
    ad_km DOUBLE, -- The mean of the clusters' avg_distance_km. NULL without positions.
    max_d_km DOUBLE, -- The largest avg_distance_km of a cluster. NULL without positions.
    bounds_met BOOLEAN, -- False where no number of clusters fits the size bounds, so that the lower one is missed.
    gap DOUBLE, -- For exact, the share of q that may lie above the optimum: 0 when proven. Otherwise NULL.
    geographic_q INTEGER, -- The q of purely geographic clusters of the same count and sizes. NULL without positions.
    changed_share DOUBLE, -- Of the stations also in the period just before, the share whose cluster_id changed, from 0 to 1.
    next_period_q INTEGER, -- The q of these clusters on the next period's trips, without stations they lack. NULL if the day has none.
    solve_seconds DOUBLE -- Wall-clock time of the clustering. The one figure that differs between identical runs.
);
