"""Utilities for all stages: errors, progress, dates, hashes, temporary folders, paths, S3 and HTTP."""
