"""Read a station status, a fleet or travel times, and match them to the warehouse's stations."""
