"""The papers' theorems, put to the test through the engine and the hindsight optimum."""

from collections.abc import Callable

from marketsim._experiments import (
    reproduce_greedy_dual,
    reproduce_hemisphere,
    reproduce_trees,
    reproduce_two_sources,
)
from marketsim._experiments.reproduce_claims import Theorem

STEPS: tuple[Callable[[], list[Theorem]], ...] = (
    reproduce_greedy_dual.pairs,
    reproduce_greedy_dual.lobbies,
    reproduce_hemisphere.theorems,
    reproduce_two_sources.upper_bounds,
    reproduce_two_sources.adversary,
    reproduce_two_sources.memoryless,
    reproduce_trees.lower_bounds,
    reproduce_trees.upper_bounds,
)


def reproduce(progress: Callable[[int, int], None] | None = None) -> list[Theorem]:
    """Every theorem with its checks. Seeds are fixed. `progress` is told steps done and in all."""
    theorems: list[Theorem] = []
    for done, step in enumerate(STEPS):
        if progress:
            progress(done, len(STEPS))
        theorems += step()
    return theorems
