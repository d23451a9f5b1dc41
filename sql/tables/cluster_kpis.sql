-- One row per period and cluster. Key: period_start, cluster_id.
CREATE TABLE cluster_kpis (
    day DATE, -- The local day.
    period_start TIMESTAMP, -- Local start of the period.
    cluster_id INTEGER, -- The cluster.
    stations INTEGER, -- How many stations it has.
    trips_in INTEGER, -- Trips from another cluster into this one.
    trips_out INTEGER, -- Trips from this cluster to another.
    trips_within INTEGER, -- Trips with both ends in this cluster.
    diob INTEGER, -- The difference between inflow and outflow of bikes, Q_c: abs(trips_in - trips_out).
    avg_distance_km DOUBLE, -- Mean great-circle distance between two of its stations. NULL if fewer than two of them have a position.
    bikes_to_move INTEGER -- Bikes that a truck can move within the cluster: the smaller of its stations' total surplus and total shortage.
);
