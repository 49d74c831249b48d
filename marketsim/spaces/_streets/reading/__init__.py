"""From a file of streets to the arguments of `Streets`. Start at `file.py`."""
