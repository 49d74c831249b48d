"""Users' agents and monitors."""

from collections import Counter
from math import factorial

import pandas as pd
import pytest
import simpy
from plain_rules import players, ruled_market
from random_markets import line

import marketsim as ms

SMALL = {"requests": 200}


class Tally(ms.Monitor):
    def on_start(self):
        self.heard, self.wait = Counter(), 0.0

    def on_arrival(self, request):
        assert self.waiting[request.id] is request
        self.heard["arrived"] += len(self.rows(request))

    def on_match(self, requests):
        self.heard["matched"] += sum(request.size for request in requests)
        self.wait += sum(r.size * (self.now - r.time) for r in requests)

    def on_unserved(self, request, outcome):
        self.heard[outcome] += request.size

    def figures(self):
        return {"matched_wait": self.wait}


def test_a_monitor_hears_what_the_tables_say():
    market, monitor = ruled_market("roles", patience=9), Tally()
    for seed in range(2):
        arrivals = players(seed, 80, market, names=30)
        result = ms.simulate(market, arrivals, "widening", monitors=[monitor])
        table = result.requests
        assert monitor.heard == {"arrived": 80, **table["outcome"].value_counts()}
        assert result.details["matched_wait"] == pytest.approx(
            table["wait"][table["match"].notna()].sum()
        )
        assert {"replaced", "abandoned"} < set(monitor.heard)


def test_a_figure_must_be_a_number_with_a_name_of_its_own():
    for figures, message in [({"mean_wait": 1}, "Rename it"), ({"mood": "good"}, "a number")]:
        monitor = type("Odd", (ms.Monitor,), {"figures": lambda self, own=figures: own})
        with pytest.raises(ms.InputError, match=f"Odd's figure .*{message}"):
            ms.simulate(ms.Market(ms.spaces.Line()), line([0], [0]), "nearest", monitors=[monitor])


@pytest.mark.parametrize(
    ("name", "overrides"), [("rides", SMALL), ("team-5v5", {"requeue": None, "duration": 300})]
)
def test_agents_that_only_post_change_nothing(name, overrides):
    plain = ms.run(name, "widening", overrides=overrides)
    own = ms.run(name, "widening", overrides=overrides, agents=ms.Agents)
    assert own.total_cost == pytest.approx(plain.total_cost)
    columns = ["time", "distance", "waiting_cost"]
    pd.testing.assert_frame_equal(own.matches[columns], plain.matches[columns])


def test_games_on_a_resource_are_lost_as_erlang_b_says():
    class Servers(ms.Agents):
        def start(self):
            self.servers, self.lost = simpy.Resource(self.env, 3), 0
            super().start()

        def agent(self, rows):
            yield self.post(rows) & self.post(rows)
            if self.servers.count == 3:
                self.lost += 1
                return
            with self.servers.request() as turn:
                yield turn
                yield self.env.timeout(self.rng.exponential(2))

        def figures(self):
            return {"lost": self.lost}

    result = ms.run("ratings", "nearest", overrides={"requests": 4000}, agents=Servers())
    erlang_b = 2**3 / factorial(3) / sum(2**n / factorial(n) for n in range(4))
    assert result.details["lost"] / 4000 == pytest.approx(erlang_b, abs=0.02)


def test_withdrawing_after_a_while_is_patience():
    class Impatient(ms.Agents):
        def agent(self, rows):
            ticket = self.post(rows)
            yield ticket | self.env.timeout(3)
            self.withdraw(ticket)

    keys = SMALL | {"market.penalty": 7}
    own = ms.run("ratings", "widening", overrides=keys, agents=Impatient).requests[:-9]
    given = ms.run("ratings", "widening", overrides=keys | {"market.patience": 3}).requests[:-9]
    assert list(own["outcome"]) == list(given["outcome"])
    assert list(own["cost"]) == pytest.approx(list(given["cost"]))
    assert "abandoned" in set(own["outcome"])


def test_a_run_ends_though_its_agents_would_go_on_for_ever():
    class Stubborn(ms.Agents):
        def start(self):
            self.env.process(self.tick())
            super().start()

        def tick(self):
            while True:
                yield self.env.timeout(1)

        def agent(self, rows):
            while True:
                yield self.post(rows)
                yield self.env.timeout(20)

    assert (
        len(ms.run("ratings", "batch", overrides={"requests": 50}, agents=Stubborn).requests) > 50
    )


def test_agents_are_refused_beside_a_scenarios_own():
    with pytest.raises(ms.InputError, match="agents of its own"):
        ms.run("team-5v5", agents=ms.Agents)
    with pytest.raises(ms.InputError, match=r"not an ms\.Monitor"):
        ms.run("ratings", monitors=[print])
