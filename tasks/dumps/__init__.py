"""Bytes to rows, in three steps: `formats`, `columns` and `rows`."""
