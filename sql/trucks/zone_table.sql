SELECT
    strftime(shift_start, '%H:%M') || '-' || strftime(shift_end, '%H:%M') AS shift, truck_id AS truck, stations,
    round(bikes_to_collect)::INTEGER AS bikes_to_collect, round(bikes_to_deliver)::INTEGER AS bikes_to_deliver,
    round(ad_km, 2) AS ad_km
FROM plan_zone_kpis
ORDER BY shift_start, truck_id;
