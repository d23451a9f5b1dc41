"""Store days, plans and replays, so that a reader never sees one that is partly written."""
