"""What every layer may use: errors, limits, array types, seeds and safe output files."""
