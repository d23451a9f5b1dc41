"""Find the header, and what each column means."""
