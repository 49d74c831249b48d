"""What a strategy that sees the cars is told, beyond what any strategy is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

from marketsim._base.arrays import Ints
from marketsim._model.fleet.market import FleetMarket
from marketsim._model.market import Market
from marketsim._strategies.strategy import Engine, Request, Strategy

if TYPE_CHECKING:
    from marketsim._model.fleet.routes import Routes


class FleetEngine(Engine, Protocol):
    """The engine of a fleet."""

    routes: Routes
    spot_of: Sequence[int]
    """By request: a passenger's pickup."""

    def assign(self, passenger: Request | None, cars: Ints, lists: Ints) -> None:
        """Give advanced `cars` new lists of stops, which take in `passenger` if there is one."""


class FleetStrategy(Strategy):
    """A strategy that changes cars' lists of stops."""

    market: FleetMarket
    _ledger: FleetEngine

    def misfit(self, market: Market) -> str | None:
        return None if isinstance(market, FleetMarket) else "it needs a fleet"
