"""Strategies that see every car of a fleet, busy or not, and change its list of stops."""
