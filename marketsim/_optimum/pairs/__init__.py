"""The optimum where a match joins two."""
