-- One row per trip. There is no key, because people who ride together can produce identical rows.
CREATE TABLE trips (
    day DATE, -- The local day on which the trip starts.
    started_at TIMESTAMP, -- Local wall-clock time of the pick-up.
    ended_at TIMESTAMP, -- Local wall-clock time of the drop-off. NULL if the dump gives none.
    origin_id VARCHAR, -- The station where the bike was picked up.
    destination_id VARCHAR -- The station where the bike was dropped off.
);
