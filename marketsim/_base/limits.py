"""Sizes past which input is refused at once, before memory runs out."""

MAX_REQUESTS = 20_000_000
MAX_GROUP_SIZE = 1_000
MAX_FINITE_POINTS = 10_000
MAX_NESTING = 40
MAX_DIMENSIONS = 100
MAX_FLEET_SIZE = 1_000_000


def most_unpacked(packed_bytes: int) -> int:
    """How large a compressed file may become. Real ones grow some 15 times; a bomb, 1,000 times."""
    return 1_000_000 + 100 * packed_bytes
