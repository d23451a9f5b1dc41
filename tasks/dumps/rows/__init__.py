"""Convert rows of text to typed rows in DuckDB, and assign each row to a day."""
