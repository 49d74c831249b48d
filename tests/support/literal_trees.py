"""Algorithms 1 and 2 of Ashlagi et al. as printed: everything is worked out anew at every event.

A tree is a function from a place to its path: (vertex, length of the edge above) up to the root.
"""

from collections import Counter, defaultdict
from itertools import combinations

import marketsim as ms


def paths_of(tree):
    """The paths of a `Tree`."""

    def path(place):
        vertex, steps = int(place[0]), []
        while vertex >= 0:
            steps.append((vertex, float(tree.weight[vertex])))
            vertex = int(tree.parent[vertex])
        return steps

    return path


def paths_used_by(strategy):
    """The paths of the tree on which a tree strategy has just run."""

    def path(place):
        vertex, steps = strategy._locate(place), []
        while vertex:
            steps.append((vertex.number, vertex.length))
            vertex = vertex.parent
        return steps

    return path


def tentative_pairs(requests, path):
    """The greedy matching from the leaves up, closest first, as {(id, id): distance}."""
    below, level = defaultdict(list), {}
    for request in requests:
        distance, steps = 0.0, path(request.place)
        for position, (vertex, length) in enumerate(steps):
            below[vertex].append((distance, request.id, request.side))
            level[vertex] = len(steps) - position
            distance += length
    pairs, taken = {}, set()
    for vertex in sorted(below, key=level.get, reverse=True):
        free = sorted(entry for entry in below[vertex] if entry[1] not in taken)
        sides = [entry for entry in free if entry[2] > 0], [entry for entry in free if entry[2] < 0]
        for a, b in zip(*(sides if any(sides) else (free[::2], free[1::2])), strict=False):
            pairs[min(a[1], b[1]), max(a[1], b[1])] = a[0] + b[0]
            taken |= {a[1], b[1]}
    return pairs


class Literal(ms.Strategy):
    def __init__(self, path):
        self.path = path

    def match_at_same_vertex(self, request):
        for other in self.waiting.values():
            is_partner = other is not request and other.side == -request.side
            if is_partner and self.path(other.place)[0] == self.path(request.place)[0]:
                self.match(other, request)
                return


class LiteralRandom(Literal):
    def on_arrival(self, request):
        self.match_at_same_vertex(request)
        self.draw()

    def on_departure(self, request):
        self.draw()

    def on_timer(self):
        self.match(*(self.waiting[i] for i in self.first))
        self.draw()

    def draw(self):
        pairs = tentative_pairs(self.waiting.values(), self.path)
        times = [(self.now + self.rng.exponential(far), pair) for pair, far in pairs.items()]
        self.timer, self.first = min(times, default=(None, None))


class LiteralCounters(Literal):
    def on_start(self):
        self.paid, self.bought, self.due, self.rates = Counter(), set(), {}, {}
        self.last = 0.0

    def on_arrival(self, request):
        self.pay()
        self.match_at_same_vertex(request)
        self.plan()

    def on_departure(self, request):
        self.pay()
        self.plan()

    def on_timer(self):
        self.pay()
        while pairs := self.connectable():
            _, first, second, edges = min(pairs)
            self.match(self.waiting[first], self.waiting[second])
            for counter in [(edge, sign) for edge in edges for sign in (1, -1)]:
                self.paid[counter] = 0
                self.bought.discard(counter)
        self.plan()

    def pay(self):
        for counter, rate in self.rates.items():
            self.paid[counter] += rate * (self.now - self.last)
            if self.due[counter] <= self.now:
                self.bought.add(counter)
        self.last = self.now

    def plan(self):
        surplus = Counter()
        for request in self.waiting.values():
            for edge in self.path(request.place)[:-1]:
                surplus[edge] += request.side or 1
        self.rates, self.due = {}, {}
        for edge, count in surplus.items():
            rate = abs(count) if self.market.two_sided else count % 2
            counter = (edge, 1 if count > 0 else -1)
            if rate and counter not in self.bought:
                self.rates[counter] = rate
                self.due[counter] = self.now + max(0, 2 * edge[1] - self.paid[counter]) / rate
        self.timer = self.now if self.connectable() else min(self.due.values(), default=None)

    def connectable(self):
        pairs = []
        for a, b in combinations(self.waiting.values(), 2):
            if a.side == -b.side:
                of_a, of_b = self.path(a.place), self.path(b.place)
                up, down = [e for e in of_a if e not in of_b], [e for e in of_b if e not in of_a]
                needed = {(e, a.side or 1) for e in up} | {(e, b.side or 1) for e in down}
                if needed <= self.bought:
                    distance = sum(e[1] for e in up) + sum(e[1] for e in down)
                    pairs.append((distance, a.id, b.id, up + down))
        return pairs
