"""Answer questions about a warehouse."""
