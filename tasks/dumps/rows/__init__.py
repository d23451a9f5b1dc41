"""Type the rows, and file them by day."""
