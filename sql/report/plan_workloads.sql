SELECT shift_start, shift_end, truck_id, stations, bikes_to_collect AS collected, bikes_to_deliver AS delivered
FROM plan_zone_kpis
ORDER BY shift_start, truck_id;
