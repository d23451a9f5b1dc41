"""Build, check and publish one day."""
