"""Find a table's header and the role of each column, such as `started_at` or `origin_id`."""
