"""What an operator tells the trucks: the stock now, the fleet, and travel times."""
