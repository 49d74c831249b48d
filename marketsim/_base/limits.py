"""Sizes past which input is refused at once, before memory runs out."""

MAX_REQUESTS = 20_000_000
MAX_GROUP_SIZE = 1_000
MAX_FINITE_POINTS = 10_000
MAX_NESTING = 40
MAX_DIMENSIONS = 100
MAX_FLEET_SIZE = 1_000_000
