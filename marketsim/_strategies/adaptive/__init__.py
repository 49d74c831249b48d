"""The strategy that learns what waiting is worth."""
