"""Stage sources, and work out which days need building."""
