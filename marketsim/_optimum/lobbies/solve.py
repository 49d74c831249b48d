"""The optimum where a match joins three or more: exact for a few requests, or else a bracket."""

import numpy as np

from marketsim._optimum.bracket import TOLERANCE, Bounds
from marketsim._optimum.lobbies.greedy import greedy_lobbies
from marketsim._optimum.lobbies.listing import MOST_REQUESTS
from marketsim._optimum.problem import Problem, renumbered


def best_lobbies(problem: Problem) -> Bounds:
    """The best lobbies found, and a lower bound on the cost of any."""
    kinds = problem.kinds()
    parts = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds[kinds >= 0])]
    found = [_of_one_kind(problem.part(own)) for own in parts]
    groups = [renumbered(best.groups, own) for best, own in zip(found, parts, strict=True)]
    notes = tuple(dict.fromkeys(note for best in found for note in best.notes))
    lower = problem.unserved[kinds < 0].sum() + sum(best.lower for best in found)
    none = np.zeros((0, problem.requests.market.group_size), np.int64)
    return Bounds(np.concatenate([none, *groups]), lower, notes)


def _of_one_kind(problem: Problem) -> Bounds:
    market = problem.requests.market
    if len(problem) < market.least_size:
        return Bounds(np.zeros((0, market.group_size), np.int64), problem.unserved.sum())
    lobbies, lower = greedy_lobbies(problem), 0.0
    if len(problem) <= MOST_REQUESTS:
        from marketsim._optimum.lobbies.exact import exact_lobbies

        lobbies, lower, _ = exact_lobbies(problem, lobbies)
        if lower >= problem.total(lobbies) * (1 - TOLERANCE):
            return Bounds(lobbies, lower)
    from marketsim._optimum.lobbies.bound import lobby_bound, separate_bound
    from marketsim._optimum.lobbies.search import improved

    lobbies = improved(problem, lobbies)
    lower = max(lower, lobby_bound(problem, lobbies), separate_bound(problem))
    return Bounds(lobbies, lower, _notes(problem))


def _notes(problem: Problem) -> tuple[str, ...]:
    market = problem.requests.market
    notes = ["There are too many possible lobbies to try, so the optimum is a bracket."]
    if problem.requests.has_parties:
        notes.append("The lower end of the optimum may split parties; the upper end keeps them.")
    if callable(market.group_metric):
        notes.append("With your own group_metric, the lower end of the optimum ignores distance.")
    loose = [
        key for key in market.hard_rules if key not in ("same", "max_latency", "rematch_after")
    ]
    if loose := loose + ["balance_cost"] * bool(market.balance_cost):
        notes.append(
            f"The lower end of the optimum counts little or nothing for {', '.join(loose)}, so "
            "ratios to it may be far too high."
        )
    return tuple(notes)
