"""Match a group as soon as it costs less than its members' further waiting would.

1. Each recent arrival stands for one to come. From them, find how far it pays to go for a partner,
   and so each waiting request's *price*: what it is expected to cost from now on.
2. Match a group once the market's cost of it is no more than its members' prices. Reject a request
   whose price would be above its penalty.
3. Where arrivals come in waves, price at a wave's own pace until it is probably over, and then
   match those whom it left behind all at once. Where the crowd moves, remember only as many
   arrivals as it stays put for.

`memory` and `board` hold the first, `steps` and `pricing` the second, and `forecasts` the third.
docs/adaptive.md has the rule in full.
"""

from dataclasses import dataclass

from marketsim._model.fleet.market import FleetMarket
from marketsim._model.market import Market
from marketsim._strategies.adaptive.pricing import Pricing
from marketsim._strategies.fallback.strategy import Fallback
from marketsim._strategies.fleets.default import default_for
from marketsim._strategies.strategy import Strategy


@dataclass
class Adaptive(Pricing):
    """Prices each request from recent arrivals, and matches a group that costs less than that."""

    def _stand_in(self, market: Market) -> Strategy:
        if isinstance(market, FleetMarket):
            return default_for(market)
        # On two sources a guarantee is cheap to keep, since `dm2` takes no time to run.
        guarded = Fallback(Pricing(), "dm2")
        return self if guarded.misfit(market) else guarded
