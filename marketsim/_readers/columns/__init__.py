"""Telling what each column of a log holds, from its name and its first values."""
