"""What the strategies of Emek, Shapiro and Wang's two-source problem share."""

from marketsim._model.market import NO_SIDE, Market
from marketsim._strategies.strategy import Request, Strategy, pairs_only
from marketsim.spaces._finite import TableSpace


def span_of_sources(market: Market) -> float | None:
    """The distance between a market's two sources, in cost units; None for another kind of market.

    One point with a penalty is two sources twice the penalty apart, each with every request.
    """
    space = market.space
    if market.two_sided or not isinstance(space, TableSpace) or space.size > 2:
        return None
    if space.size == 2:
        return market.cost_per_distance * space.between((0,), (1,))
    penalty = market.penalties[NO_SIDE]
    return None if penalty is None else 2 * penalty


class TwoSources(Strategy):
    """Matches at once within a source, and across when a countdown has run out.

    It runs while every source has a request waiting, and only a match across starts it anew. With
    one source, a rejection takes the place of that match, where the market allows one.
    """

    honours_rules = False

    def _wait_before_crossing(self, distance: float) -> float:
        raise NotImplementedError

    def misfit(self, market: Market) -> str | None:
        if span_of_sources(market) is None:
            return "it needs one side, and a finite space of two points or of one with a penalty"
        return pairs_only(market)

    def on_start(self) -> None:
        assert isinstance(self.market.space, TableSpace)
        self._points = self.market.space.size
        self._span = span_of_sources(self.market) or 0.0
        self._countdown = self._wait_before_crossing(self._span)

    def on_arrival(self, request: Request) -> None:
        partner = next(other for other in self.waiting.values() if other.place == request.place)
        if partner.id != request.id:
            self.match(partner, request)
            self._pause()
        elif len(self.waiting) == self._points and (self._points == 2 or self.market.may_reject):
            self.timer = self.now + self._countdown

    def on_departure(self, request: Request) -> None:
        self._pause()

    def on_timer(self) -> None:
        if self._points == 2:
            self.match(*self.waiting.values())
        else:
            self.reject(*self.waiting.values())
        self._countdown = self._wait_before_crossing(self._span)

    def _pause(self) -> None:
        if self.timer is not None:
            self._countdown, self.timer = self.timer - self.now, None
