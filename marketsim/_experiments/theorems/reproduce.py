"""The papers' theorems, put to the test through the engine and the hindsight optimum."""

from collections.abc import Callable

from marketsim._experiments.theorems import counters, greedy_dual, hemisphere, trees, two_sources
from marketsim._experiments.theorems.claims import Theorem

STEPS: tuple[Callable[[], list[Theorem]], ...] = (
    greedy_dual.pairs,
    greedy_dual.lobbies,
    hemisphere.theorems,
    two_sources.upper_bounds,
    two_sources.adversary,
    two_sources.memoryless,
    trees.lower_bounds,
    trees.upper_bounds,
    counters.lemmas,
)


def reproduce(progress: Callable[[int, int], None] | None = None) -> list[Theorem]:
    """Every theorem with its checks. Seeds are fixed. `progress` is told steps done and in all."""
    theorems: list[Theorem] = []
    for done, step in enumerate(STEPS):
        if progress:
            progress(done, len(STEPS))
        theorems += step()
    return theorems
