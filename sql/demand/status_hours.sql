-- The shares of each hour in which a station's status was known, and in which it was closed, with the hour's flat
-- index in an array by [day, station, hour]. The hour that is repeated when clocks go back has up to 120 minutes.
SELECT
    (number * stations + station) * 24 + hour(hour_start) AS flat_index,
    observed_minutes / greatest(observed_minutes, 60) AS known,
    greatest(observed_minutes - open_minutes, 0) / greatest(observed_minutes, 60) AS closed
FROM station_hours
JOIN station_axis USING (station_id)
JOIN day_axis USING (day);
