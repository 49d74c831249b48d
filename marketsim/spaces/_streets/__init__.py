"""Street networks: reading them, and driving times on them."""
