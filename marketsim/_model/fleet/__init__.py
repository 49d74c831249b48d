"""What a fleet promises its passengers, how its cars drive, and their lists of stops."""
