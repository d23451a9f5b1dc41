"""Great Expectations suites for what comes in and what goes out."""
