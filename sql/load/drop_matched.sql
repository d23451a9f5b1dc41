UPDATE judged_rows SET reason = 'duplicate_trip'
WHERE slice = $copy AND row_number IN (SELECT row_number FROM matched WHERE is_copy AND is_matched);
