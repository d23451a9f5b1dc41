"""Work out each truck's next stops from a station status."""
