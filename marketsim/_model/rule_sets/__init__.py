"""Amazon GameLift FlexMatch rule sets: reading one, and asking which matches it allows."""
