"""Checking a dual where pairs may cost more than their wait and distance, or not be allowed.

Only a pair that would be overpaid at that floor can be overpaid at all. Those are listed, and the
market is asked for the cost of each, once.
"""

import numpy as np

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._matching.graphs import Solution
from marketsim._optimum.memo import Memo
from marketsim._optimum.pairs.pricing import Pricer
from marketsim._optimum.problem import Problem


class DearerPricer(Pricer):
    """A `Pricer` whose `violated` goes by the problem's own costs."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.requests)
        self._count = count = len(problem)
        self._memo = Memo(lambda keys: problem.costs(np.column_stack(np.divmod(keys, count))))

    def violated(self, dual: Solution, count: int) -> tuple[Ints, Floats, Floats]:
        price, found, excesses = dual.price.copy(), [np.zeros((0, 2), np.int64)], [np.zeros(0)]
        for pairs, paid in self.all_violated(dual):
            excess = paid - self._memo.costs(pairs[:, 0] * self._count + pairs[:, 1])
            pairs, excess = pairs[excess > 0], excess[excess > 0]
            np.minimum.at(price, pairs[:, 0], dual.price[pairs[:, 0]] - excess)
            worst = _worst_few(pairs[:, 0], excess, count) | _worst_few(pairs[:, 1], excess, count)
            found.append(pairs[worst])
            excesses.append(excess[worst])
        return np.concatenate(found), np.concatenate(excesses), price


def _worst_few(owner: Ints, excess: Floats, count: int) -> Bools:
    """Which are among their owner's `count` largest."""
    order = np.lexsort((-excess, owner))
    chosen = np.ones(len(owner), np.bool_)
    chosen[order[count:]] = owner[order[count:]] != owner[order[:-count]]
    return chosen
