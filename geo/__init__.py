"""Geometry on the Earth, for every other package. Importing it loads only the standard library."""
