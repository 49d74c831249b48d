"""Costs that are asked of the market only once, since its rules may be slow Python."""

from collections.abc import Callable

import numpy as np

from marketsim._base.arrays import Floats, Ints

_MOST_KEPT = 10_000_000


class Memo:
    """`compute` gives the costs of some keys, which are whole numbers. `computed` counts those."""

    def __init__(self, compute: Callable[[Ints], Floats]) -> None:
        self.computed = 0
        self._compute = compute
        self._keys, self._costs = np.array([np.iinfo(np.int64).max]), np.zeros(1)

    def costs(self, keys: Ints) -> Floats:
        """For keys that all differ."""
        at = np.searchsorted(self._keys, keys)
        costs, new = self._costs[at], np.flatnonzero(self._keys[at] != keys)
        if len(new):
            new = new[np.argsort(keys[new], kind="stable")]
            costs[new] = self._compute(keys[new])
            self.computed += len(new)
            if len(self._keys) < _MOST_KEPT:
                self._keys = np.insert(self._keys, at[new], keys[new])
                self._costs = np.insert(self._costs, at[new], costs[new])
        return costs
