"""The strategy that plays a FlexMatch rule set."""
