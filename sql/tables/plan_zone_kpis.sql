-- One row per planned shift and truck. Key: shift_start, truck_id.
CREATE TABLE plan_zone_kpis (
    day DATE, -- The day on which the shift starts.
    shift_start TIMESTAMP, -- Local start of the shift.
    shift_end TIMESTAMP, -- Its end, which may be on the next day.
    truck_id INTEGER, -- The truck.
    stations INTEGER, -- The stations in its zone.
    bikes_to_collect DOUBLE, -- Bikes expected to be worth taking from them during the shift, if they begin the day half full.
    bikes_to_deliver DOUBLE, -- Bikes expected to be worth bringing to them.
    ad_km DOUBLE -- Mean great-circle distance between two of them. NULL below two.
);
