"""What runs add up to: intervals, groups, limits and tables."""
