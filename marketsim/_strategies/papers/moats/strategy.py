"""What `greedy-dual` and `greedy-dual-k` have in common."""

from collections.abc import Mapping
from math import inf

from marketsim._strategies.papers.moats.sets import Sets
from marketsim._strategies.strategy import Request, Strategy

Free = dict[int, Request]


class MoatStrategy(Strategy):
    """Sets with a free request grow at rate 1. Those that touch merge, and match what they can."""

    def _scale(self) -> float:
        """The length of an edge per unit of distance."""
        raise NotImplementedError

    def _worth(self, free: int) -> float:
        """What the dual gains as a set with this many free requests grows by 1."""
        raise NotImplementedError

    def _match_across(self, few: Free, many: Free) -> None:
        """Match what two merging sets can, and remove those requests from both."""
        raise NotImplementedError

    def on_start(self) -> None:
        self._free: dict[int, Free] = {}
        self._origin = 0.0
        self._sets = Sets(self.market.space, self._scale())
        self._closed = self._someone_left = False

    def on_arrival(self, request: Request) -> None:
        if request.id == 0:
            # Times count from the first arrival, so that Unix times lose no precision.
            self._origin = request.time
        self._free[request.id] = {request.id: request}
        self._sets.add(request.time - self._origin, request.id, request.place, self._worth(1))
        self._set_timer()

    def on_departure(self, request: Request) -> None:
        root = self._sets.root_of(request.id)
        free = self._free[root]
        del free[request.id]
        self._someone_left = True
        if not free:
            del self._free[root]
        self._sets.merge(self.now - self._origin, root, root, self._worth(len(free)))
        self._set_timer()

    def on_timer(self) -> None:
        due, root, other_root = self._sets.next
        if other_root < 0:
            self._sets.restore_latest()
        else:
            few, many = self._free.pop(root, {}), self._free.pop(other_root, {})
            if len(few) > len(many):
                few, many = many, few
            if few:
                self._match_across(few, many)
                many.update(few)
            root = self._sets.merge(due, root, other_root, self._worth(len(many)))
            if many:
                self._free[root] = many
        self._set_timer()

    def on_close(self) -> None:
        self._closed = True
        if self.waiting:
            self._set_timer()

    def details(self) -> Mapping[str, float]:
        """`dual_value`, a lower bound on the optimum without penalties, if everyone was matched."""
        if self._someone_left or self.waiting:
            return {}
        return {"dual_value": self._sets.dual}

    def _set_timer(self) -> None:
        due = self._sets.next[0]
        if due == inf or (self._closed and not self._ledger.can_form_group()):
            self.timer = None
        else:
            self.timer = max(self.now, self._origin + due)
