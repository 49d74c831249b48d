"""The events of `adaptive`'s rule: whom it looks at and when, and what it does with a verdict."""

from collections.abc import Sequence
from math import inf, nan

import numpy as np

from marketsim._strategies.adaptive.forecasts import Forecasts
from marketsim._strategies.adaptive.partners import Partners
from marketsim._strategies.adaptive.prices import Prices
from marketsim._strategies.adaptive.reserve import Reserve
from marketsim._strategies.adaptive.rule import rule_of
from marketsim._strategies.adaptive.steps import ARRIVE, CROWDED, HOPELESS, JOIN, RETURN
from marketsim._strategies.adaptive.together import Options, best_pairs, options_of
from marketsim._strategies.parts.rounds import closing_round
from marketsim._strategies.strategy import Request, Strategy

_SAMPLE = 64


class Pricing(Strategy):
    """Looks for a match around a request as it arrives, at its reviews, and as its wave ends."""

    honours_parties = True

    def on_start(self) -> None:
        market = self.market
        self._seats, self._is_plain = market.group_size, market.is_plain
        self._step_picks = rule_of(market, market.sides[0]).picks_partners
        if self._is_plain:
            self._partners = Partners(self)
        else:
            from marketsim._strategies.adaptive.ruled import RuledPartners

            self._partners = RuledPartners(self)
        self._is_open = False
        self._reserve = Reserve()
        self._latest = nan
        self._expects_more = False
        """Whether several came at the latest instant, as they then will at the next."""
        self._simultaneous: dict[int, Request] = {}

    def on_arrival(self, request: Request) -> None:
        if request.size == self._seats and (self._is_plain or self.cost(request) < inf):
            self.match(request)
            return
        if not self._is_open:
            self._forecasts = Forecasts(request, self.market, self._partners.surcharges)
            self._is_open = True
        self._forecasts.note(request)
        if request.time == self._latest or self._expects_more:
            # More may come at this instant, and the timer falls due after them all.
            self._simultaneous[request.id] = request
        else:
            self._act(request.id, self._admit(request, ARRIVE))
        self._latest = request.time
        self._set_timer()

    def on_departure(self, request: Request) -> None:
        if request.id in self._reserve.ids:
            self._reserve.ids.remove(request.id)
        elif self._is_open and not self._simultaneous.pop(request.id, None):
            self._withdraw([request])
            self._set_timer()

    def on_timer(self) -> None:
        forecasts = self._forecasts
        if self._simultaneous:
            self._admit_together()
        if forecasts.wave_end <= self.now:
            self._settle_wave(forecasts.end_wave())
        if not self._is_plain:
            self._look_around(self._partners.reopened())
        while forecasts.prices.due <= self.now:
            if not self._is_plain:
                self._partners.prepare(self.waiting[forecasts.prices.first_due()])
            self._act(*forecasts.prices.review(self.now))
        if self._can_act():
            self._set_timer()

    def on_close(self) -> None:
        self.timer, self._is_open = None, False
        for group in closing_round(self, list(self.waiting.values())):
            self.match(*group)

    def _set_timer(self) -> None:
        due, wave_end = self._forecasts.prices.due, self._forecasts.wave_end
        if wave_end < due:
            due = wave_end
        if not self._is_plain:
            due = min(due, self._partners.reopening())
        if due < self.now or self._simultaneous:
            due = self.now
        self.timer = due if due < inf else None

    def _admit(self, request: Request, event: int) -> int:
        if not self._is_plain:
            self._partners.prepare(request)
            self._partners.add(request)
        if idle := self._forecasts.idle:
            idle.admit(request, JOIN, self.now)
        return self._forecasts.prices.admit(request, event, self.now)

    def _admit_together(self) -> None:
        """Those left over are due for review at once."""
        newcomers, options = list(self._simultaneous.values()), []
        self._simultaneous.clear()
        self._expects_more = len(newcomers) > 1
        for request in newcomers:
            self._admit(request, JOIN)
            if self._seats == 2:
                options.append(self._options(request))
        if self._seats == 2:
            self._pair(options)
        elif len(newcomers) >= self._seats:
            self._form_lobbies(newcomers)

    def _settle_wave(self, wave: list[int]) -> None:
        """Match those whom it left behind as well as can be. The rest are due for review."""
        waiting = self.waiting
        if len(waiting) <= self._seats:
            return
        left = [waiting[n] for n in wave if n in waiting and n not in self._reserve.ids]
        if self._seats == 2:
            self._pair([self._options(self._priced_afresh(request)) for request in left])
        else:
            self._form_lobbies(left)

    def _form_lobbies(self, requests: list[Request]) -> None:
        """The outermost go first, or the last lobby would have to join opposite ends."""
        places = np.array([request.place for request in requests[:_SAMPLE]])
        distances = self.market.space.distances
        self._look_around(
            sorted(requests, key=lambda r: -distances(places, np.array(r.place)).sum())
        )

    def _look_around(self, requests: list[Request]) -> None:
        for request in requests:
            if request.id in self.waiting:
                self._match_around(self._priced_afresh(request))

    def _priced_afresh(self, request: Request) -> Request:
        self._partners.prepare(request)
        self._forecasts.prices.look_from(request, self.now)
        return request

    def _options(self, request: Request) -> Options:
        self._partners.measure(request, self._forecasts.prices.board)
        return options_of(self._forecasts.prices.board, request.id)

    def _pair(self, options: list[Options]) -> None:
        for pair in best_pairs(self._forecasts.prices.board, options) if options else ():
            self._match([self.waiting[member] for member in pair])

    def _act(self, considered: int, verdict: int) -> None:
        if verdict >= 0:
            waiting = self.waiting
            pair = waiting[verdict], waiting[considered]
            self._ledger.match(pair)
            if self._forecasts.idle or self._reserve.queues:
                self._withdraw(pair, gone_from=self._forecasts.prices)
        elif not self._step_picks and self._match_around(self.waiting[considered]):
            return
        elif verdict == HOPELESS:
            self._withdraw([request := self.waiting[considered]])
            self.reject(request)
        elif verdict == CROWDED:
            self._reserve.add(request := self.waiting[considered], self._forecasts.prices.board)
            self._withdraw([request])

    def _match_around(self, request: Request) -> bool:
        if group := self._partners.around(request, self._forecasts.prices.board):
            self._match(group)
            if not self._is_plain:
                for prices in self._forecasts.both():
                    prices.revise(request.side, scarcity=self._partners.scarcity)
        return request.id not in self.waiting

    def _match(self, group: Sequence[Request]) -> None:
        self._withdraw(group)
        self._ledger.match(group)

    def _withdraw(self, requests: Sequence[Request], gone_from: Prices | None = None) -> None:
        """Take them off the boards, and bring on whoever was in reserve behind them."""
        both = self._forecasts.both()
        for request in requests:
            self._partners.remove(request)
            successor = self._reserve.successor(request)
            for prices in both:
                if prices is not gone_from:
                    prices.remove(request)
                if successor:
                    prices.admit(successor, RETURN, self.now)

    def _can_act(self) -> bool:
        """Whether reviews could match or reject anyone. If not, they wait for the next arrival."""
        market, holds = self.market, self._forecasts.prices.holds
        for side, penalty in market.penalties.items():
            if market.may_reject and penalty is not None and holds(side):
                return True
        are_many = len(self.waiting) >= self._seats
        return all(map(holds, market.sides)) and (are_many or self._ledger.can_form_group())
