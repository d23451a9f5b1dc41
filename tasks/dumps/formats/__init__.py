"""Open a file of any supported format, compression and encoding as numbered rows of text."""
