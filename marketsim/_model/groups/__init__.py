"""What a group costs and whether it is allowed. `costs.py` is the way in."""
