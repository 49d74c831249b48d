from itertools import combinations, product

import numpy as np
import pytest
from random_markets import line

import marketsim as ms
from marketsim._model.parties import fill_lobby

FIVE_A_SIDE = ms.Market(ms.spaces.Line(), group_size=10, teams=2, distance_cost=0.5)
NO_REQUEUE = {"requeue": None, "duration": 900}


def test_a_lobby_is_filled_exactly_when_brute_force_can():
    rng = np.random.default_rng(0)
    for _ in range(150):
        sizes = rng.integers(1, 6, rng.integers(1, 7)).tolist()
        seatings = np.array(list(product(range(3), repeat=len(sizes))))
        works = seatings[((seatings == 1) @ sizes == 5) & ((seatings == 2) @ sizes == 5)]
        best = min((np.flatnonzero(seating).tolist() for seating in works), default=None)
        assert fill_lobby(sizes, 10, 2) == best


@pytest.mark.parametrize("strategy", ["nearest", "batch", "widening"])
def test_parties_stay_on_one_team_and_teams_are_as_even_as_they_can_be(strategy):
    result = ms.run("team-5v5", strategy, overrides=NO_REQUEUE)
    table = result.requests
    assert (table.groupby("party")[["match", "team"]].nunique(dropna=False) == 1).all(axis=None)
    assert table["party"].nunique() > 50
    for match, lobby in table[table["match"] < 10].groupby("match"):
        ratings, parties = lobby["x"].to_numpy(), lobby["party"].fillna("").to_numpy()
        gaps = [
            abs(2 * ratings[list(team)].sum() - ratings.sum()) / 5
            for team in combinations(range(10), 5)
            if set(parties[list(team)]) & set(np.delete(parties, team)) <= {""}
        ]
        assert list(lobby["team"].value_counts()) == [5, 5]
        assert np.ptp(lobby.groupby("team")["x"].mean().to_numpy()) == pytest.approx(min(gaps))
        assert result.matches["team_gap"][match] == pytest.approx(min(gaps))


def test_the_win_chance_is_elos():
    arrivals = line([0] * 10, [1900] * 5 + [1500] * 5, party=["a"] * 5 + [None] * 5)
    assert ms.simulate(FIVE_A_SIDE, arrivals, "nearest").matches["win_chance"][0] == 1 / 1.1


def test_large_lobbies_get_even_teams_by_swaps():
    market = ms.Market(ms.spaces.Line(), group_size=60, teams=4)
    ratings = np.random.default_rng(0).normal(1500, 300, 60)
    result = ms.simulate(market, line(0, ratings, party=[*"aaabbcc", *[None] * 53]), "nearest")
    assert list(result.requests["team"].value_counts()) == [15] * 4
    assert result.requests.groupby("party")["team"].nunique().max() == 1
    assert result.matches["team_gap"][0] < 3


def test_what_cannot_honour_parties_says_so():
    with pytest.raises(ms.InputError, match=r"cannot keep parties together. These do: .*widening"):
        ms.run("team-5v5", "greedy-dual-k")
    with pytest.raises(ms.InputError, match="fits a team of 5"):
        ms.simulate(FIVE_A_SIDE, line([0] * 6, 1500, party=1), "nearest")


def test_the_engine_refuses_parties_that_cannot_form_teams():
    class Careless(ms.Strategy):
        honours_parties = True

        def on_close(self):
            self.match(*self.waiting.values())

    with pytest.raises(ms.InputError, match="cannot form 2 equal teams"):
        ms.simulate(FIVE_A_SIDE, line([0] * 10, 1500, party=[*"aaaabbbccc"]), Careless)


def test_players_queue_again_after_their_game_as_often_as_the_chance_says():
    overrides = {"requeue": {"chance": 0.6, "game_length": 5}, "requests": 5000}
    result = ms.run("ratings", "nearest", overrides=overrides)
    assert result.details["games_per_player"] == pytest.approx(1 / (1 - 0.6), rel=0.05)
    by_player = result.requests.groupby("player")
    pauses = (result.requests["time"] - by_player["end_time"].shift()).dropna()
    assert pauses.to_numpy() == pytest.approx(5)
    assert by_player["x"].nunique().max() == 1


def test_a_run_says_when_a_label_is_shared_across_times():
    arrivals = line([0, 0.01, 1, 1], 1500, party=list("aabb"))
    note = ms.simulate(FIVE_A_SIDE, arrivals, "nearest").notes[0]
    assert "1 parties. 2 rows share their label only with rows at other times" in note
