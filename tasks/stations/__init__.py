"""Who and where a station is."""
