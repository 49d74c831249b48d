"""Parsing cells: numbers, times and coordinates."""
