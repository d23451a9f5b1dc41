-- Stores the hidden riders of $day. The registered table `hidden` has the hours with any. All other hours get 0.
UPDATE station_hours SET hidden_pickups = 0, hidden_returns = 0 WHERE day = $day;

UPDATE station_hours
SET
    hidden_pickups = CASE WHEN empty_minutes > 0 THEN round(pickups, 3) ELSE 0 END,
    hidden_returns = CASE WHEN full_minutes > 0 THEN round(returns, 3) ELSE 0 END
FROM hidden
WHERE day = $day AND hidden.station_id = station_hours.station_id AND hidden.hour = hour(hour_start);
