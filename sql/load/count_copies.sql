SELECT slice, count(*) FROM classified_rows WHERE starts_with(reason, 'duplicate_') GROUP BY slice;
