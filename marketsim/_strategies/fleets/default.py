"""What plays for `adaptive` in a fleet."""

from marketsim._model.fleet.market import FleetMarket
from marketsim._strategies.strategy import Strategy


def default_for(market: FleetMarket) -> Strategy:
    """The rule for these cars. Its compiled code loads only now."""
    from marketsim._strategies.fleets.assignment import Assignment
    from marketsim._strategies.fleets.pooling import Pooling

    return Pooling() if market.seats > 1 else Assignment()
