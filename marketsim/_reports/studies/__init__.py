"""A study's verdict, tables, charts and page."""
