"""Matching strategies: small state machines that cannot see the future."""
