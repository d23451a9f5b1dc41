-- The staged files to compare: those of a new version, and the old ones that it may replace.
CREATE OR REPLACE TABLE slices (
    slice INTEGER, path VARCHAR, day DATE, is_log BOOLEAN,
    file INTEGER,  -- 0 for the new version. Each table of an old file has its own number, as an archive's may repeat each other.
    is_current BOOLEAN,  -- False for rows that an earlier version has dropped.
    may_move BOOLEAN, is_main BOOLEAN,
    first_at TIMESTAMP, last_at TIMESTAMP  -- The first and last departure of the old version.
);

-- Days whose rows need only be counted: they are the same in both versions, or the new version has none.
CREATE OR REPLACE TABLE counted_days (starts_at TIMESTAMP, old_rows DOUBLE, repeated_rows DOUBLE);
