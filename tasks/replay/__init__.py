"""Play stored days against the dispatcher."""
