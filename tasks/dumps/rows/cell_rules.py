"""Rules for cells that both read/split_times.sql and its fast path in clean.py apply."""

# A latitude or longitude beyond this is missing. A latitude may exceed 90, because swapped axes are corrected later.
MAX_DEGREES = 180
# A regular expression, for DuckDB and Polars alike, that finds an id which a spreadsheet has rounded: 1.2E+15.
# Such an id no longer identifies a trip.
ROUNDED_ID = r"[eE]\+"
