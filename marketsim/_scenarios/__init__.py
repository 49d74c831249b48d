"""Scenarios: a market and a source of arrivals, described by the keys of a TOML file."""
