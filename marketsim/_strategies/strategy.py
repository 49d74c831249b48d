"""The class that every strategy extends, and what it is told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._model.groups.costs import Costs
from marketsim._model.market import Market
from marketsim._model.request import Request as Request
from marketsim._model.seating import Row, Seating


@dataclass(frozen=True)
class Forecast:
    """A sample of arrivals over `duration`, which stands for their rates."""

    place: Floats
    side: Ints
    duration: float


class Engine(Protocol):
    """The engine, as a strategy meets it."""

    waiting: Mapping[int, Request]
    rng: np.random.Generator
    costs: Costs

    def match(self, requests: Sequence[Request], seating: Seating | None = None) -> None: ...

    def reject(self, request: Request) -> None: ...

    def can_form_group(self) -> bool:
        """Whether enough wait for a match, the hard rules aside."""

    def forecast(self) -> Forecast | None:
        """Arrivals drawn from the scenario apart from this run's; None for a plain table."""

    def true_rates(self) -> Forecast:
        """`forecast`, or else the run's own arrivals: for a strategy that is told the rates."""


class Strategy:
    """A rule for when to match, and whom.

    Override the `on_` methods that you need. In them, call `match` and `reject`, and set `timer`
    to the time at which `on_timer` is next due. The engine checks each answer and keeps the books.
    The constructor's arguments are the strategy's parameters.
    """

    honours_parties: ClassVar[bool] = False
    """Whether it fills lobbies by `Request.size`. If not, a market with parties refuses it."""

    honours_rules: ClassVar[bool] = True
    """If not, a market with hard rules refuses it. The engine checks each match either way."""

    tunable: ClassVar[Mapping[str, Sequence[Any]]] = {}
    """What `tune` searches by default: for each parameter, `(low, high)` or a list of choices."""

    market: Market
    now: float
    timer: float | None = None
    _ledger: Engine

    def misfit(self, market: Market) -> str | None:
        """Why this strategy cannot run on `market`, such as "it only matches pairs"; or None."""
        return None

    def on_start(self) -> None:
        """A run begins. Set up all state here, so that one object can run many times."""

    def on_arrival(self, request: Request) -> None:
        """`request` has joined `waiting`."""

    def on_departure(self, request: Request) -> None:
        """`request` has left: it ran out of patience, was withdrawn or was replaced."""

    def on_timer(self) -> None:
        """The timer is due, and has been cleared."""

    def on_close(self) -> None:
        """The last request has arrived. The run goes on for as long as a timer is set."""

    def details(self) -> Mapping[str, float]:
        """Figures of its own, which end up in the result's `details`."""
        return {}

    @property
    def waiting(self) -> Mapping[int, Request]:
        """The waiting requests by id, oldest first. The engine keeps it up to date."""
        return self._ledger.waiting

    @property
    def rng(self) -> np.random.Generator:
        """The strategy's own random numbers, fixed by the run's seed."""
        return self._ledger.rng

    def distance(self, a: Request, b: Request) -> float:
        """The distance between two requests, in cost units; the mean of both ways."""
        return self.market.cost_per_distance * self.market.space.between(a.place, b.place)

    def cost(self, *requests: Request) -> float:
        """What the market would charge for this match now, waits aside. Infinite if not allowed."""
        return self._ledger.costs.of(requests, self.now)

    def rows(self, request: Request) -> Sequence[Row]:
        """The columns of each of a waiting request's members, such as `player` and `role`."""
        return self._ledger.costs.members_of(request)[0]

    def match(self, *requests: Request) -> None:
        """Match a group now. Its members leave `waiting` at once."""
        self._ledger.match(requests)

    def reject(self, request: Request) -> None:
        """Turn a request away now, for its wait and the penalty."""
        self._ledger.reject(request)

    def _stand_in(self, market: Market) -> "Strategy":
        """The strategy that plays for this one in `market`."""
        return self

    def _tunable_in(self, market: Market) -> Mapping[str, Sequence[Any]]:
        """`tunable`, with any parameters that only matter in such a market."""
        return self.tunable

    def _remarks(self) -> Sequence[str]:
        """After a run, sentences for the result's `notes`."""
        return ()


def pairs_only(market: Market) -> str | None:
    """The `misfit` of a strategy that cannot fill lobbies."""
    return None if market.group_size == 2 else "it only matches pairs"
