"""Random arrivals: their times, places, identities and attributes."""
