"""What runs add up to: intervals, limits and tables."""
