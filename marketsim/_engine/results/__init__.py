"""A finished run: its tables, figures and notes."""
