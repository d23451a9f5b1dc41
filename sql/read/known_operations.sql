SELECT DISTINCT operation FROM dated_rows WHERE operation IS NOT NULL;
