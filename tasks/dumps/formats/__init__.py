"""Open any container or encoding as numbered rows of text."""
