"""A live matchmaker makes the matches that a simulation does."""

import gc

import numpy as np
import pytest
from plain_rules import players, ruled_market
from random_markets import random_market

import marketsim as ms
from marketsim._strategies.lookup import fitting_names

LINE = ms.Market(ms.spaces.Line())
IMPATIENT = {"penalty": 3, "patience": {"distribution": "exponential", "mean": 4}}


def assert_same_as_simulated(market, arrivals, strategy, polls):
    result = ms.simulate(market, arrivals, strategy, seed=3)
    live, ended, last = ms.Matchmaker(market, strategy, seed=3, expected=arrivals), [], 0
    for number, row in enumerate(arrivals.to_dict("records")):
        time = row.pop("time")
        if polls and time > last:
            ended += live.advance((last + time) / 2)
        assert live.submit(time, **row) == number
        last = time
    ended += live.close()
    matches = [(ending.time, ending.members) for ending in ended if ending.outcome == "matched"]
    assert matches == list(zip(result.matches["time"], result.matches["members"], strict=True))
    outcomes = {ticket: ending.outcome for ending in ended for ticket in ending.members}
    assert outcomes == result.requests["outcome"].to_dict()
    return result, ended


@pytest.mark.parametrize(
    ("space", "rules"),
    [("line", {}), ("plane", {"two_sided": True, **IMPATIENT}), ("line", {"group_size": 3})],
)
def test_every_strategy_matches_as_in_a_simulation(space, rules):
    market, arrivals = random_market(space, 0, 60, **rules)
    arrivals = arrivals.sort_values("time", ignore_index=True).round({"time": 0})
    for number, strategy in enumerate(fitting_names(market)):
        assert_same_as_simulated(market, arrivals, strategy, polls=number % 2)


@pytest.mark.parametrize("strategy", ["batch", "widening", "adaptive"])
def test_so_do_parties_roles_and_returning_players(strategy):
    market = ruled_market("roles", max_latency=85, patience=30)
    result, ended = assert_same_as_simulated(market, players(1, 90, market, names=40), strategy, 1)
    assert "replaced" in set(result.requests["outcome"])
    matches = [ending for ending in ended if ending.outcome == "matched"]
    assert [ending.region for ending in matches] == list(result.matches["region"])
    for ending in matches:
        rows = result.requests.iloc[list(ending.members)]
        assert (ending.teams, ending.roles) == (tuple(rows["team"]), tuple(rows["role_played"]))


def test_a_cancelled_ticket_is_never_matched_and_next_due_says_when_to_call():
    live = ms.Matchmaker(LINE, "widening")
    assert live.next_due is None
    first, second = live.submit(0, x=0), live.submit(0, rating=10)
    third = live.submit(0, x=30)
    assert live.next_due == 5
    live.cancel(4, first)
    assert [ending[:3] for ending in live.advance(4)] == [("abandoned", 4, (first,))]
    assert (live.next_due, live.advance(9.9)) == (10, [])
    assert [ending[:3] for ending in live.advance(99)] == [("matched", 10, (second, third))]
    live.cancel(100, second)
    assert (live.next_due, live.close()) == (None, [])


def test_a_bad_call_is_refused_and_changes_nothing():
    live = ms.Matchmaker(ruled_market("gap"), "nearest")
    live.submit(5, x=1, mode="a")
    for call, message in [
        (lambda: live.submit(4, x=1, mode="a"), "5 or later"),
        (lambda: live.submit(6, mode="a"), "need a column 'x'"),
        (lambda: live.submit(6, x=np.nan, mode="a"), "finite"),
        (lambda: live.submit(6, x=1), "a column 'mode'"),
        (lambda: live.cancel(6, 1), "no ticket 1"),
        (lambda: ms.Matchmaker(LINE, "radius"), "expected"),
    ]:
        with pytest.raises(ms.InputError, match=message):
            call()
    assert [live.submit(5, x=2, mode="a"), live.submit(5, x=3, mode="a")] == [1, 2]
    assert live.close()[0].members == (0, 1, 2)
    with pytest.raises(ms.InputError, match="closed"):
        live.submit(9, x=1, mode="a")


def held_by(root):
    """The entries in all the containers that `root` alone reaches."""
    seen, unvisited, entries = set(), [root], 0
    while unvisited:
        item = unvisited.pop()
        is_own = type(item).__module__.startswith(("marketsim", "collections", "array"))
        if id(item) not in seen and (is_own or type(item) in (list, dict, set, tuple)):
            seen.add(id(item))
            entries += len(item) if hasattr(item, "__len__") else 0
            unvisited += gc.get_referents(item)
    return entries


@pytest.mark.parametrize("strategy", ["widening", "adaptive"])
def test_what_it_holds_does_not_grow_with_the_tickets_served(strategy):
    market = ms.Market(ms.spaces.Line(), penalty=50, patience=1e9, rematch_after=9)
    live, held = ms.Matchmaker(market, strategy), []
    for ticket, x in enumerate(np.random.default_rng(0).random(6000).tolist()):
        live.submit(ticket, x=x, player=ticket)
        live.advance(ticket)
        if ticket % 100 == 0:
            held.append(held_by(live))
    assert max(held[30:]) < 1.2 * max(held[:30])
