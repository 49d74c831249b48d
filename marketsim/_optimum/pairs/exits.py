"""Pairs where a request has a way out that is neither a partner nor a penalty.

It may start a match alone, or be replaced by its player's next ticket. In a market without a
penalty, the number who are left to the close is then not known in advance.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._optimum.bracket import Bounds
from marketsim._optimum.pairs.columns import completed
from marketsim._optimum.problem import Problem

Solver = Callable[[Problem], Bounds]


def has_exits(problem: Problem) -> bool:
    """Whether `with_exits` is needed."""
    must_serve = problem.must_serve
    return problem.requests.market.least_size == 1 or must_serve.any() != must_serve.all()


def with_exits(problem: Problem, solve: Solver) -> Bounds:
    """`solve` serves everyone that it must, or all but the number that it has to leave."""
    market, count, must_serve = problem.requests.market, len(problem), problem.must_serve
    if market.two_sided:
        # Those who are left must all be on one side.
        side = problem.requests.side
        cases = [solve(replace(problem, must_serve=must_serve & (side == s))) for s in (1, -1)]
        legal = [completed(problem, own.groups) for own in cases]
        lower = min(own.lower for own in cases)
        return Bounds(min(legal, key=problem.total), lower, cases[0].notes)
    singles = np.column_stack([np.full(count, -1), np.arange(count)])
    alone = problem.costs(singles) if market.least_size == 1 else np.full(count, np.inf)
    starts_alone = alone < np.where(must_serve, np.inf, problem.unserved)
    unserved = np.where(starts_alone, alone, problem.unserved)
    simpler = replace(problem, unserved=unserved, must_serve=must_serve & ~starts_alone)
    found = _with_one_left(problem, simpler, solve) if must_serve.any() else solve(simpler)
    is_single = ~np.isin(np.arange(count), found.groups)
    pairs = found.groups[found.groups[:, 1] < count]
    return found._replace(groups=np.concatenate([pairs, singles[is_single & starts_alone]]))


def _with_one_left(problem: Problem, simpler: Problem, solve: Solver) -> Bounds:
    """One may wait to the close. It is matched there with an extra request, numbered last."""
    requests, count = problem.requests, len(problem)
    apart = requests.market.space.distances(requests.place, requests.place[-1])
    # No pair may cost less than its distance, so the extra one pays for the longest in any case.
    fee = float(requests.market.cost_per_distance * apart.max())
    staying = np.where(problem.must_serve, problem.unserved + fee, np.inf)

    def costs(pairs: Ints) -> Floats:
        found, is_real = staying[pairs[:, 0]], pairs[:, 1] < count
        found[is_real] = problem.costs(pairs[is_real])
        return found

    longer = problem.part(np.append(np.arange(count), count - 1))
    unserved, must_serve = np.append(simpler.unserved, fee), np.append(simpler.must_serve, False)
    found = solve(replace(longer, unserved=unserved, must_serve=must_serve, dearer_costs=costs))
    return found._replace(lower=found.lower - fee)
