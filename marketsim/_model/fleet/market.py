"""The market of a fleet: its seats, and its promises."""

from dataclasses import dataclass, fields
from math import inf

from marketsim._model.market import Market


@dataclass(frozen=True, kw_only=True)
class FleetMarket(Market):
    """A two-sided market whose drivers are a fleet's. The fields are keys of `[fleet]`."""

    seats: int = 1
    max_pickup_wait: float = inf
    max_detour: float = inf
    cost_per_hour: float = 0.0

    @property
    def is_plain(self) -> bool:
        return super().is_plain and self.max_pickup_wait == inf

    @property
    def most_stops(self) -> int:
        """How many a car's list holds. That bounds the work of a search where no promise does."""
        return 4 * (self.seats + 2)


def without_fleet(market: Market) -> Market:
    """`market`, for arrivals that bring their own drivers."""
    if not isinstance(market, FleetMarket):
        return market
    return Market(**{field.name: getattr(market, field.name) for field in fields(Market)})
