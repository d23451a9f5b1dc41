-- The caller fills this table with weights that it computes from the volumes below.
CREATE TABLE weights (day DATE, past_period INTEGER, period INTEGER, weight DOUBLE);

-- The number of trips on each past day in each of the plan's periods.
SELECT day, past_period, sum(trips) AS trips FROM past_flows GROUP BY ALL;
