"""Match when a group's distance is below what its members' further waiting would cost."""

from dataclasses import dataclass
from heapq import heappop, heappush
from math import inf, nextafter, sqrt

from marketsim._strategies.adaptive.board import Board
from marketsim._strategies.adaptive.lobbies import worthwhile_lobby
from marketsim._strategies.adaptive.memory import LEAST_RADIUS, Memory
from marketsim._strategies.adaptive.rule import compiled_rules, rule_of
from marketsim._strategies.rounds import closing_round
from marketsim._strategies.strategy import Request, Strategy

_REVIEW_RADII, _REVIEW_AGES = 2.5, 0.5
"""A request is looked at again after this many radii, or this share of its wait if that is more."""
_FIRST_REVIEW = 0.25
_BENEFIT_OF_DOUBT = 0.2


@dataclass
class Adaptive(Strategy):
    """Prices each request from recent arrivals, and matches a group that is closer than its prices.

    A request is priced as it arrives, and again at reviews. It is rejected when it finds no match
    and is expected to cost more than its penalty.
    """

    honours_parties = True

    def on_start(self) -> None:
        self._rules = {side: rule_of(self.market, side) for side in self.market.sides}
        self._is_open = False
        self._reviews: list[tuple[float, int]] = []
        self._simultaneous: list[Request] = []
        self._counts = dict.fromkeys(self.market.sides, 0)

    def on_arrival(self, request: Request) -> None:
        if request.size == self.market.group_size:
            self.match(request)
            return
        if not self._is_open:
            self._open(request)
        elif request.time > self._memory.latest:
            self._memory.note_instant(request.time)
        else:
            # More may come at this instant, and the timer falls due after them all.
            self._simultaneous.append(request)
            self.timer = self.now
            return
        self._counts[request.side] += 1
        radius, outlook = self._post(request)
        self._memory.remember(request, self._settle(request, radius, outlook, is_new=True))
        self._set_timer()

    def on_departure(self, request: Request) -> None:
        self._withdraw(request)

    def on_timer(self) -> None:
        self._admit_simultaneous()
        while self._reviews and self._reviews[0][0] <= self.now:
            if request := self.waiting.get(heappop(self._reviews)[1]):
                self._board.remove(request)
                self._settle(request, *self._post(request), is_new=False)
        if self._can_act():
            self._set_timer()

    def on_close(self) -> None:
        # Departures at this instant are all that can follow, and they need no board.
        self.timer, self._is_open = None, False
        for group in closing_round(self.market, list(self.waiting.values())):
            self.match(*group)

    def _open(self, first: Request) -> None:
        metric, rules = self.market.space.compiled, compiled_rules(self._rules)
        self._memory = Memory(metric, rules, first)
        self._board = Board(metric, rules, len(first.place))
        self._is_open = True

    def _admit_simultaneous(self) -> None:
        """Put all on the board before any chooses, by making each due for review."""
        for request in self._simultaneous:
            self._counts[request.side] += 1
            self._post(request)
            self._memory.remember(request, self._board.best_partner(request, self.now)[1])
            heappush(self._reviews, (self.now, request.id))
        self._simultaneous.clear()

    def _post(self, request: Request) -> tuple[float, float]:
        """Put `request` on the board. Returns its radius, and what keeping it looks like costing."""
        rule = self._rules[request.side]
        radius, above, partner_rate = self._memory.appraise(request, self.now)
        surplus = self._board.add(request, radius, rule.base * radius - rule.lean * above)
        outlook = rule.hopeless * radius - rule.lean * above
        if request.side and rule.penalty < inf:
            # A surplus is set against how far chance moves it while the penalties are waited away.
            other = self._rules[-request.side].penalty
            horizon = rule.penalty + (other if other < inf else rule.penalty)
            outlook += rule.penalty * surplus / sqrt(1 + partner_rate * horizon)
        return radius, outlook

    def _settle(self, request: Request, radius: float, outlook: float, is_new: bool) -> float:
        """Match `request`, reject it or set its next review. Returns its price."""
        if self.market.group_size == 2:
            price = self._try_pair(request, is_new)
        else:
            price = self._try_lobby(request)
        if request.id in self._board.slots:
            if self._is_hopeless(request, outlook):
                self._withdraw(request)
                self.reject(request)
            else:
                self._plan_review(request, radius)
        return price

    def _try_pair(self, request: Request, is_new: bool) -> float:
        partner, price = self._board.best_partner(request, self.now)
        while partner:
            # Among those who were already there, the partner may have a better one still.
            chosen = (
                request if is_new else self._board.best_partner(partner, self.now)[0] or request
            )
            self._withdraw(chosen)
            self._withdraw(partner)
            self.match(partner, chosen)
            partner = None if chosen is request else self._board.best_partner(request, self.now)[0]
        return price

    def _try_lobby(self, request: Request) -> float:
        prices = self._board.prices(self.now)
        price: float = prices.item(self._board.slots[request.id])
        scale = self._rules[request.side].scale
        if lobby := worthwhile_lobby(self.market, scale, self._board, request, prices):
            for member in lobby:
                self._withdraw(member)
            self.match(*lobby)
        return price

    def _is_hopeless(self, request: Request, outlook: float) -> bool:
        """While the market is young against the penalty, the outlook must be well above it."""
        rule = self._rules[request.side]
        excess = max(outlook, rule.ageing * (self.now - request.time)) - rule.penalty
        time_open = self.now - self._memory.opened
        return excess >= 0 and excess * time_open >= _BENEFIT_OF_DOUBT * rule.penalty * rule.penalty

    def _plan_review(self, request: Request, radius: float) -> None:
        rule, now = self._rules[request.side], self.now
        delay = max(_REVIEW_RADII * radius, _REVIEW_AGES * (now - request.time))
        if radius == LEAST_RADIUS and now == request.time:
            # No time has been seen to pass, so only the market's costs say what is soon.
            distances = self._board.distances(request)
            delay = _FIRST_REVIEW * float(distances[distances > 0].min(initial=rule.penalty))
        due = max(now + delay, nextafter(now, inf))
        if now < (last_chance := request.time + rule.most_patience) < due:
            due = last_chance
        if due < inf:
            heappush(self._reviews, (due, request.id))

    def _withdraw(self, request: Request) -> None:
        if self._is_open:
            self._board.remove(request)
            self._counts[request.side] -= 1

    def _can_act(self) -> bool:
        """Whether reviews could match or reject anyone. If not, they wait for the next arrival."""
        if any(count and self._rules[side].penalty < inf for side, count in self._counts.items()):
            return True
        return all(self._counts.values()) and self._desk.can_form_group()

    def _set_timer(self) -> None:
        reviews, slots = self._reviews, self._board.slots
        while reviews and reviews[0][1] not in slots:
            heappop(reviews)
        self.timer = max(self.now, reviews[0][0]) if reviews else None
