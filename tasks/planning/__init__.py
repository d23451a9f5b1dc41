"""Days to come: the forecast, and plans drawn from it."""
