"""Identify stations from their ids and names, and decide their positions."""
