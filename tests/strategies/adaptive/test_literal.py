"""`adaptive`, for pairs that come steadily, against a slow version with no sums or slots."""

import math
from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from tied_arrivals import tied_arrivals

import marketsim as ms
from marketsim._strategies.adaptive import forecasts
from marketsim._strategies.adaptive.rule import rule_of
from marketsim._strategies.parts.rounds import closing_round


class Literal(ms.Strategy):
    def on_start(self):
        self.rules = {side: rule_of(self.market, side) for side in self.market.sides}
        self.past = {side: [] for side in self.rules}
        self.instants, self.late, self.expects_more = [], [], False
        self.appraisals, self.due = {}, {}

    def on_arrival(self, request):
        is_tied = bool(self.instants) and request.time == self.instants[-1]
        if not is_tied:
            self.instants.append(request.time)
        if is_tied or self.expects_more:
            self.late.append(request)
            self.timer = self.now
        else:
            self.admit(request)
            self.settle(request)
            self.set_timer()

    def on_timer(self):
        if self.late:
            self.admit_together()
        while (first := min(self.board(), key=self.urgency, default=None)) and (
            self.due[first.id] <= self.now
        ):
            self.appraise(first)
            self.settle(first)
        self.set_timer()
        can_reject = any(self.rules[r.side].penalty < math.inf for r in self.board())
        if not can_reject and not self._ledger.can_form_group():
            self.timer = None

    def on_departure(self, request):
        if self.timer is not None or self.due:
            self.set_timer()

    def on_close(self):
        self.timer, self.due = None, {}
        for group in closing_round(self, list(self.waiting.values())):
            self.match(*group)

    def board(self):
        return [request for request in self.waiting.values() if request.id in self.due]

    def urgency(self, request):
        return self.due[request.id], request.id

    def set_timer(self):
        due = min((self.due[request.id] for request in self.board()), default=math.inf)
        self.timer = max(due, self.now) if due < math.inf else None

    def admit(self, request):
        self.due[request.id] = self.now
        self.appraise(request)
        record = (*request.place, self.now, len(self.instants) - 1, self.price(request))
        self.past[request.side].append(record)

    def admit_together(self):
        for request in self.late:
            self.admit(request)
        prices = {request: self.price(request) for request in self.board()}
        graph = nx.Graph()
        for a, b in product(self.late, prices):
            if a != b and a.side == -b.side:
                graph.add_edge(a, b, weight=prices[a] + prices[b] - self.distance(a, b))
        for pair in nx.max_weight_matching(graph):
            self.match(*pair)
        self.late, self.expects_more = [], len(self.late) > 1

    def appraise(self, request):
        rule, past, opened = self.rules[request.side], self.past[-request.side], self.instants[0]
        most = max(0.8 * (self.now - opened), 1e-150)
        self.appraisals[request.id] = most, 0, 0, 1, math.inf
        known, count = min(len(past), 4096), 48
        while known and self.now > opened:
            count = min(count, known)
            window = np.array(past[-count:])
            far = rule.scale * self.market.space.distances(np.array(request.place), window[:, :-3])
            start = past[-count - 1][-3:-1] if count < len(past) else (opened, 0)
            span = self.span(*start)
            reach = min((rule.gain * span + np.sort(far).cumsum()) / np.arange(1, count + 1))
            gaps = max(len(self.instants) - 1 - start[1], 1)
            delay = max(span / gaps - span / count, 0)
            radius = min(reach / 2 + delay, most)
            share = far[far <= reach].mean() / reach
            contest = 1 if request.side else 4 * share * (1 - share)
            weights = np.maximum(1.5 * reach - far, 0)
            above = weights @ (window[:, -1] - radius) / (weights.sum() + 0.45 * reach)
            rate = ((1 + far / radius / 2) ** -2).sum() / span
            self.appraisals[request.id] = radius, above, rate, contest, span + delay
            if count == known or span >= rule.window * reach / 2:
                break
            count = int(1.1 * min(4, rule.window * reach / 2 / span) * count) + 8

    def span(self, since, instant):
        gaps = max(len(self.instants) - 1 - instant, 1)
        gap, recent = (self.now - since) / gaps, gaps // 4
        while recent >= 2:
            recent_gap = (self.now - self.instants[-1 - recent]) / recent
            surprise = (recent * (recent_gap / gap - 1 - math.log(recent_gap / gap)) / 7) ** 2
            gap, recent = (gap + surprise * recent_gap) / (1 + surprise), recent // 4
        return gaps * gap

    def crowd(self, request, fade, fade_squared):
        total = 0
        for other in self.board():
            u = self.distance(request, other) / self.appraisals[request.id][0]
            sign = 1 if other.side == request.side else -1
            total += (other != request) * sign / (1 + u * (fade + u * fade_squared))
        return total

    def overdue(self, request):
        rule = self.rules[request.side]
        late = self.now - request.time - rule.grace * self.appraisals[request.id][0]
        return rule.ageing * max(late, 0)

    def least(self, request):
        least = self.appraisals[request.id][0] + self.overdue(request)
        return min(least, self.rules[request.side].penalty)

    def price(self, request):
        rule, (radius, above, _, contest, _) = self.rules[request.side], self.appraisals[request.id]
        crowd = self.crowd(request, rule.fade, rule.fade_squared)
        price = radius * (
            1 + contest * (rule.premium + rule.crowding * crowd / (1 + abs(crowd) / 20))
        )
        price = min(price - rule.lean * above + self.overdue(request), rule.penalty)
        if rule.mean_patience == math.inf:
            return price
        left = min(request.time + rule.most_patience - self.now, rule.mean_patience)
        return price + (rule.penalty - price) * (1 + left / (rule.urgency * radius)) ** -2

    def best(self, request):
        price, least, offers = self.price(request), self.least(request), []
        for other in self.board():
            if other != request and other.side == -request.side:
                distance, its_price = self.distance(request, other), self.price(other)
                if distance <= max(price + its_price, least + self.least(other)):
                    offers.append((distance - its_price, other))
        return min(offers)[1] if offers else None

    def settle(self, request):
        if partner := self.best(request):
            self.match(partner, request)
        elif self.is_hopeless(request):
            self.reject(request)
        else:
            self.plan_review(request)

    def is_hopeless(self, request):
        rule, (radius, above, rate, *_) = self.rules[request.side], self.appraisals[request.id]
        penalty, outlook = rule.penalty, rule.hopeless * radius - rule.lean * above
        if penalty == math.inf or self.now == self.instants[0]:
            return False
        if request.side:
            horizon = penalty + (self.market.penalties[-request.side] or penalty)
            outlook += penalty * self.crowd(request, 0.5, 0) / math.sqrt(1 + rate * horizon)
        doubt = 0.2 * penalty / (self.now - self.instants[0])
        return max(outlook, rule.ageing * (self.now - request.time)) >= penalty * (1 + doubt)

    def plan_review(self, request):
        rule = self.rules[request.side]
        radius, *_, span = self.appraisals[request.id]
        delay = max(min(2.5 * radius, span / 2), (self.now - request.time) / 2)
        if self.now == self.instants[0]:
            distances = [self.distance(request, other) for other in self.board()]
            delay = min([rule.penalty, *filter(None, distances)]) / 4
        last_chance = request.time + rule.most_patience
        self.due[request.id] = min(
            self.now + delay, last_chance if last_chance > self.now else math.inf
        )


POINTS = np.random.default_rng(0).random((500, 2))
UNEVEN = {"penalty": {"driver": 2, "passenger": 5}, "patience": {"driver": 7, "passenger": 1.5}}
FICKLE = {"penalty": 1.2, "patience": {"distribution": "exponential", "mean": 4}}
MARKETS = {
    "line": ms.Market(ms.spaces.Line(), distance_cost=5),
    "plane, fickle": ms.Market(ms.spaces.Euclidean(), **FICKLE),
    "table": ms.Market(ms.spaces.Finite(squareform(pdist(POINTS))), distance_cost=5),
    "rides": ms.Market(ms.spaces.Euclidean(), two_sided=True, **UNEVEN),
    "rides for ever": ms.Market(ms.spaces.Euclidean(), two_sided=True),
    "map, patient drivers": ms.Market(ms.spaces.Geographic(), 2, True, 0.01, penalty={-1: 3}),
}


@pytest.fixture(autouse=True)
def _sees_no_waves_or_drift(monkeypatch):
    monkeypatch.setattr(forecasts, "find_waves", lambda times: None)
    monkeypatch.setattr(forecasts, "lasting_arrivals", lambda *past: math.inf)


def assert_same_run(market, arrivals):
    fast, slow = (ms.simulate(market, arrivals, s).requests for s in ("adaptive", Literal()))
    assert fast["outcome"].tolist() == slow["outcome"].tolist()
    np.testing.assert_array_equal(fast["distance"], slow["distance"])
    np.testing.assert_allclose(fast["end_time"], slow["end_time"], rtol=1e-9)
    return fast


@pytest.mark.parametrize("ties", ["none", "times"])
@pytest.mark.parametrize("name", MARKETS)
def test_it_makes_the_literal_rules_decisions(name, ties):
    market = MARKETS[name]
    arrivals = tied_arrivals(market, 250, 0, ties, gap=0.4)
    arrivals.loc[170:, "time"] += 40  # A lull.
    outcomes = set(assert_same_run(market, arrivals)["outcome"])
    assert market.must_match or "rejected" in outcomes


def test_it_still_does_once_its_memory_is_full_and_has_moved_up():
    market = ms.Market(ms.spaces.Line(), distance_cost=0.2)
    assert_same_run(market, tied_arrivals(market, 8400, 0, gap=1))
