-- One row per day and expectation (data quality check), from the day's latest attempt, whether it was published or blocked. Key: day, expectation.
CREATE TABLE checks (
    day DATE, -- The local day.
    expectation VARCHAR, -- Its name, as used in the [checks] settings.
    severity VARCHAR, -- What a failure does: warn, or block the day.
    passed BOOLEAN, -- Whether the day met it.
    observed VARCHAR -- What was found, with examples if it failed.
);
