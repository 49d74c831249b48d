"""Simulate matching markets with delays."""
