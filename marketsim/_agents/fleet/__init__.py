"""Cars that fetch passengers, carry them, and come free at the destination."""
