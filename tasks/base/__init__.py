"""What every stage stands on: errors, progress, scratch space and locations."""
