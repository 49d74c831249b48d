"""Who pays: the groups that requests fall into, and the figures of each."""
