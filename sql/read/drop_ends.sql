-- Remove all end times. This is for a file whose ends are dates without a time of day.
UPDATE split_rows SET has_end = false, end_plain = NULL, end_date = NULL, end_seconds = NULL;
