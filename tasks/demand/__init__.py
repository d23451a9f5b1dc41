"""Forecast a day from earlier days: which stations are in service, and how many riders to expect."""
