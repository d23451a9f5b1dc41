"""What earlier days say about a day: which stations are in service, and how many riders to expect."""
