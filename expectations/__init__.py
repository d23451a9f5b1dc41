"""Data quality checks of a day's input and of its results, as Great Expectations suites."""
