-- One row per version of a source file and day. rows_read is the sum of the five counts after it. Key: version_id, day.
CREATE TABLE deliveries (
    file VARCHAR, -- The file within the source.
    version INTEGER, -- Counts the file's versions from 1. A renamed file keeps counting.
    day DATE, -- The local day of the rows.
    rows_read BIGINT, -- The rows that this version had for the day.
    in_use BIGINT, -- Those that the published day is built from. They are in trips, or in rejects for a reason other than a copy.
    replaced BIGINT, -- Those that a later version, or a file from another source, has replaced.
    copies BIGINT, -- Those that repeat another row in use, and so count once.
    withdrawn BIGINT, -- Those of a day that a later version left out, and those removed by --forget-missing.
    waiting BIGINT, -- Those that will count when the day is next built.
    read_at TIMESTAMP, -- When it was read: in the timezone setting, or in UTC without one. NULL if that was before format 3.
    location VARCHAR, -- The file's full path or URL.
    version_id VARCHAR -- Names the version, and its record under ledger/.
);
