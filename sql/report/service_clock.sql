-- How long each local hour of each day lasts: 60 minutes, except when the clocks change.
CREATE TEMP TABLE clock_hours (day DATE, hour INTEGER, minutes INTEGER);
