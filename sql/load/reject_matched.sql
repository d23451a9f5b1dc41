-- Reject the rows of the slice $copy that match_rides.sql also found in the more precise slice.
UPDATE classified_rows SET reason = 'duplicate_trip'
WHERE slice = $copy AND row_number IN (SELECT row_number FROM matched WHERE is_copy AND is_matched);
