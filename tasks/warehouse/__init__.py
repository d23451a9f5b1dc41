"""Store days so that readers only ever see whole ones."""
