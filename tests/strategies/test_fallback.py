"""`fallback` keeps its bound whatever `inner` does, and costs little where `inner` is good."""

import numpy as np
import pandas as pd
import pytest
from random_markets import line

import marketsim as ms
from marketsim._base.errors import StrategyError
from marketsim._strategies.fallback.strategy import Fallback


class Spiteful(ms.Strategy):
    """Does well for a while, then matches the farthest, rejects, or sleeps, by turns."""

    def on_arrival(self, request):
        partners = [
            r for r in self.waiting.values() if r is not request and r.side == -request.side
        ]
        partners.sort(key=lambda partner: self.distance(partner, request))
        mood = request.id // 12 % 4
        if mood == 2 and not self.market.must_match:
            self.reject(request)
        elif mood == 0 and partners and self.distance(partners[0], request) < 3:
            self.match(partners[0], request)
        elif mood == 1 and len(partners) > 1:
            self.match(partners[-1], request)


class Asleep(ms.Strategy):
    pass


def two_crowds(seed, two_sided):
    rng = np.random.default_rng(seed)
    times = rng.lognormal(0, 2, 80).cumsum()
    crowd = np.repeat(rng.choice([0, 1e4], 40), 2)
    return line(times, rng.normal(crowd), **({"side": np.resize([1, -1], 80)} if two_sided else {}))


@pytest.mark.parametrize("tolerance", [0.5, 1.2, 3])
@pytest.mark.parametrize("inner", [Spiteful, Asleep])
@pytest.mark.parametrize("rules", [{}, {"two_sided": True}, {"penalty": 300}])
def test_it_costs_at_most_twice_the_tolerance_and_one_times_the_backup(rules, inner, tolerance):
    market = ms.Market(ms.spaces.Line(), **rules)
    backup = "penalty-reduction" if "penalty" in rules else "widening"
    for seed in range(3):
        arrivals = two_crowds(seed, market.two_sided)
        cost = ms.simulate(market, arrivals, Fallback(inner, backup, tolerance)).total_cost
        assert cost <= (2 * tolerance + 1) * ms.simulate(market, arrivals, backup).total_cost


def test_a_strategy_that_never_matches_is_overruled_in_a_lull():
    arrivals = line([0, 1, 1e6, 1e6], [0, 0, 0, 0])
    result = ms.simulate(ms.Market(ms.spaces.Line()), arrivals, Fallback(Asleep, "nearest", 3))
    assert result.matches["time"].tolist() == [2, 1e6]


def test_it_follows_a_strategy_that_is_never_beaten():
    own, guarded = (ms.run("ratings", s).total_cost for s in ("adaptive", Fallback()))
    assert guarded == pytest.approx(own, rel=0.01)


@pytest.mark.parametrize("name", ["hard-adversary", "hard-memoryless-fast"])
@pytest.mark.parametrize("strategy", ["adaptive", Fallback("nearest")])
def test_on_the_two_source_instances_it_stays_under_four_times_the_optimum(name, strategy):
    result = ms.run(name, strategy)
    assert (
        result.total_cost < 4 * ms.optimum(result.market, result.requests[["time", "point"]]).lower
    )


def test_a_party_of_two_on_two_points_plays_itself():
    arrivals = pd.DataFrame({"time": [0, 1, 1, 2], "point": 0, "party": [None, "a", "a", None]})
    result = ms.simulate(ms.Market(ms.spaces.Finite([[0, 5], [5, 0]])), arrivals, "adaptive")
    assert result.matches["members"].tolist() == [(1, 2), (0, 3)]


def test_a_cancelled_ticket_strands_nobody():
    live = ms.Matchmaker(ms.Market(ms.spaces.Line()), Fallback(Asleep, "nearest", 1.5))
    for time in (0, 10, 10.1):
        live.submit(time, x=0)
    live.cancel(10.2, 0)
    assert [end.members for end in live.advance(1e4) if end.outcome == "matched"] == [(1, 2)]


def test_an_illegal_answer_in_the_shadow_names_its_strategy():
    class Narcissus(ms.Strategy):
        def on_arrival(self, request):
            self.match(request, request)

    with pytest.raises(StrategyError, match="'Narcissus' within 'fallback' matched"):
        ms.simulate(ms.Market(ms.spaces.Line()), line([0], [0]), Fallback(Narcissus))


@pytest.mark.parametrize(
    "rules", [{"group_size": 3}, {"penalty": 1, "patience": 1}, {"penalty": 1, "may_reject": False}]
)
def test_it_refuses_a_market_that_its_proof_does_not_cover(rules):
    arrivals = pd.DataFrame({"time": [0], "x": [0]})
    with pytest.raises(ms.InputError, match="does not fit"):
        ms.simulate(ms.Market(ms.spaces.Line(), **rules), arrivals, Fallback())
