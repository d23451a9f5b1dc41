-- Periods are counted from local midnight, so the hour that repeats in autumn is one period.
CREATE OR REPLACE MACRO period_number(moment, minutes) AS (60 * hour(moment) + minute(moment)) // minutes;

CREATE OR REPLACE MACRO start_of_period(moment, minutes) AS
moment::DATE + to_minutes(period_number(moment, minutes) * minutes);
