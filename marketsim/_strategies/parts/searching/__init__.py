"""Finding groups by the market's cost, under rules, further costs or parties."""
