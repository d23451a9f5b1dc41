"""Keep the state of the fleet through a working day, and give each truck its next stop."""
