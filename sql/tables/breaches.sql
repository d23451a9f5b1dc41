-- One row per service rule and spell that broke it. Key: rule, station_id, kind, started_at.
CREATE TABLE breaches (
    day DATE, -- The local day on which the rule's hours began.
    rule VARCHAR, -- The name of the rule, from [[service_rules]].
    station_id VARCHAR, -- The station.
    kind VARCHAR, -- empty or full.
    started_at TIMESTAMP, -- When the station and the rule's number of its neighbours were all out, within the rule's hours. Local time.
    ended_at TIMESTAMP, -- When one of them was no longer known to be out, or the rule's hours ended. Local time.
    minutes_over DOUBLE, -- The minutes beyond those that the rule allows.
    penalty DOUBLE -- minutes_over / 60 times the rule's penalty_per_hour.
);
