"""A log as a scenario: replayed, or fitted."""
