-- One row per attempt at a day. Key: run_id.
CREATE TABLE runs (
    day DATE, -- The local day.
    status VARCHAR, -- done, blocked by an expectation, failed for another cause, or unfinished: under way or killed.
    started_at TIMESTAMP, -- When the attempt began: in the timezone setting, or in UTC without one.
    settings VARCHAR, -- The settings that shape results, as JSON.
    inputs VARCHAR, -- The files it read, as a JSON array.
    version VARCHAR, -- The version of bikezones.
    error VARCHAR, -- Why it did not publish. NULL if it did.
    run_id VARCHAR, -- Names the attempt, and its folder under tables/.
    live BOOLEAN, -- Whether the other tables hold this attempt's results.
    notes VARCHAR -- Its warnings other than checks, such as lost trips or a moved station, as a JSON array.
);
