"""The papers' algorithms. They need a metric, and choose by distance."""
