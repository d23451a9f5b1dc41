UPDATE split_rows SET has_end = false, end_plain = NULL, end_date = NULL, end_seconds = NULL;
