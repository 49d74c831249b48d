"""Minimum-cost matching in general graphs, for the strategies and the optimum."""
