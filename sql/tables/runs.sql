-- One row per attempt to run a day. Key: run_id.
CREATE TABLE runs (
    day DATE, -- The local day.
    status VARCHAR, -- One of done, blocked (by an expectation), failed (for another cause) and unfinished (still running, or killed).
    started_at TIMESTAMP, -- When the attempt began: in the timezone setting, or in UTC without one.
    settings VARCHAR, -- The settings that affect results, as JSON.
    inputs VARCHAR, -- The files it read, as a JSON array.
    version VARCHAR, -- The version of bikezones.
    error VARCHAR, -- Why the attempt was not published. NULL if it was published.
    run_id VARCHAR, -- The id of the attempt, which is also the name of its folder under tables/.
    live BOOLEAN, -- Whether the other tables hold this attempt's results.
    notes VARCHAR -- Its warnings other than checks, such as lost trips or a moved station, as a JSON array.
);
