-- Clean trips stay in their files: copying them into the table would take longer than all that reads them.
ALTER TABLE dated_rows RENAME TO careful_rows;

CREATE VIEW dated_rows AS
FROM careful_rows
UNION ALL BY NAME
SELECT * EXCLUDE (duration) FROM clean_trips;
