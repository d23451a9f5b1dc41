-- One row per pair of a day's periods. Key: period_a, period_b.
CREATE TABLE similarity (
    day DATE, -- The local day.
    period_a TIMESTAMP, -- Start of the earlier period.
    period_b TIMESTAMP, -- Start of the later period.
    stations INTEGER, -- Stations in either period.
    beta DOUBLE, -- The paper's similarity, 1 for identical clusters. Read it against beta_chance.
    beta_chance DOUBLE, -- The beta of clusters of the same sizes drawn at random.
    adjusted_rand DOUBLE -- Adjusted Rand index over the stations in both: 0 by chance, 1 if identical. NULL below two.
);
