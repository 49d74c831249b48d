"""The optimum where a match joins three or more."""
