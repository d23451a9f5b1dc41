-- The recognised operations that occur in the rows: pickup, dropoff, both or neither.
SELECT DISTINCT operation FROM dated_rows WHERE operation IS NOT NULL;
