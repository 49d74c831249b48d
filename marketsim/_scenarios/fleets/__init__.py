"""A scenario's `[fleet]`: its keys, its market, its speeds and its minimum size."""
