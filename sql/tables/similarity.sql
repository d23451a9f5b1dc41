-- One row per pair of a day's periods. Key: period_a, period_b.
CREATE TABLE similarity (
    day DATE, -- The local day.
    period_a TIMESTAMP, -- Start of the earlier period.
    period_b TIMESTAMP, -- Start of the later period.
    stations INTEGER, -- Stations in either period.
    beta DOUBLE, -- The similarity measure of the MFUA paper, which is 1 for identical clusters. Compare it with beta_chance.
    beta_chance DOUBLE, -- The beta of clusters of the same sizes drawn at random.
    adjusted_rand DOUBLE -- Adjusted Rand index over the stations in both periods: 0 for random clusters, 1 for identical ones. NULL if fewer than two stations are in both.
);
