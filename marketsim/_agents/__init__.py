"""The built-in agents: arrivals that depend on the matches."""
