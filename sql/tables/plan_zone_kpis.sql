-- One row per planned shift and truck. Key: shift_start, truck_id.
CREATE TABLE plan_zone_kpis (
    day DATE, -- The day on which the shift starts.
    shift_start TIMESTAMP, -- Local start of the shift.
    shift_end TIMESTAMP, -- Its end, which may be on the next day.
    truck_id INTEGER, -- The truck.
    stations INTEGER, -- The number of stations in its zone.
    bikes_to_collect DOUBLE, -- The forecast number of bikes worth collecting in the zone during the shift, if stations begin the day half full.
    bikes_to_deliver DOUBLE, -- The forecast number of bikes worth delivering in the zone, on the same assumption.
    ad_km DOUBLE -- Mean great-circle distance between two stations of the zone. NULL if it has fewer than two.
);
