"""Plan a coming day, and publish the plan."""
