"""The SimPy simulation: arrival processes, the matcher, and the books."""
