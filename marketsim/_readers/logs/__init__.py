"""The kinds of log: from parsed columns to arrivals."""
