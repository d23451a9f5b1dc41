"""Work out when stations were empty or full, from a history of their status."""
