"""The market's rules and costs as the manual states them, by trying everything."""

from itertools import combinations, permutations, product
from math import inf

import numpy as np
import pandas as pd

import marketsim as ms

RULES = {
    "gap": {"group_size": 3, "max_gap": 250, "same": ["mode"]},
    "roles": {"group_size": 4, "teams": 2, "roles": {"tank": 1, "damage": 1}, "balance_cost": 0.3},
    "ping": {"group_size": 4, "max_latency": 70, "latency_cost": 0.5},
    "teams": {"group_size": 4, "teams": 2, "max_team_gap": 60, "party_rating": "max"},
    "short": {
        "group_size": 6,
        "teams": 2,
        "min_group_size": 3,
        "empty_seat_cost": 8,
        "balance_cost": 0.1,
    },
    "blocks": {"group_size": 3, "blocked": "avoid"},
    "duels": {"max_gap": 300, "max_latency": 80, "latency_cost": 0.2, "blocked": "avoid"},
    "python": {"group_size": 3, "allowed": lambda rows: len({r["mode"] for r in rows}) == 2},
    "parties": {"group_size": 6, "teams": 2},
}


def ruled_market(name, **more):
    return ms.Market(
        ms.spaces.Line(), **{"distance_cost": 0.1, "penalty": 200} | RULES[name] | more
    )


def players(seed, count, market, rate=1.0, names=None):
    """Random rows with every column that a rule reads, and some parties of two."""
    rng = np.random.default_rng(seed)
    who = rng.integers(names, size=count) if names else np.arange(count)
    table = pd.DataFrame(
        {
            "time": np.round(rng.exponential(1 / rate, count).cumsum()),
            "x": rng.normal(1500, 150, count).round(),
            "player": [f"p{i}" for i in who],
            "mode": rng.choice(["ranked", "casual"], count, p=[0.75, 0.25]),
            "role": rng.choice(["tank", "damage", "tank|damage"], count, p=[0.25, 0.55, 0.2]),
            "ping_eu": rng.integers(10, 100, count),
            "ping_us": rng.integers(10, 100, count),
            "avoid": [
                f"p{i + step}" for i, step in zip(who, rng.integers(-4, 5, count), strict=True)
            ],
            "party": "",
        }
    )
    if market.team_size > 1 and market.group_size > 2:
        for row in np.flatnonzero(rng.random(count // 2) < 0.25) * 2:
            table.loc[row : row + 1, ["party", "time"]] = f"duo{row}", table["time"][row]
    return table


def parties_of(rows):
    by_label = {}
    for position, row in enumerate(rows):
        by_label.setdefault(row["party"] or position, []).append(row)
    return list(by_label.values())


def team_gap(market, teams):
    """Of these teams, each a list of parties; infinite if one cannot be seated."""
    means = []
    for team in teams:
        rows = [row for party in team for row in party]
        seats = [role for role, count in (market.roles or {}).items() for _ in range(count)]
        has_roles = not seats or any(
            all(role in row["role"].split("|") for row, role in zip(rows, taken, strict=True))
            for taken in permutations(seats, len(rows))
        )
        if not 0 < len(rows) <= market.group_size // market.teams or not has_roles:
            return inf
        counts_as = max if market.party_rating == "max" else np.mean
        means.append(sum(len(p) * counts_as([row["x"] for row in p]) for p in team) / len(rows))
    return max(means) - min(means)


def plain_cost(market, rows):
    ratings, parties = [row["x"] for row in rows], parties_of(rows)
    latency = min(max(row[f"ping_{region}"] for row in rows) for region in ("eu", "us"))
    is_blocked = market.blocked and any(
        a["avoid"] == b["player"] or b["avoid"] == a["player"]
        for one, other in combinations(parties, 2)
        for a, b in product(one, other)
    )
    if (
        not (market.min_group_size or market.group_size) <= len(rows) <= market.group_size
        or any(len({row[name] for row in rows}) > 1 for name in market.same)
        or max(ratings) - min(ratings) > (market.max_gap or inf)
        or latency > (market.max_latency or inf)
        or is_blocked
        or (market.allowed and not market.allowed(rows))
    ):
        return inf
    splits = [(inf, inf)]
    for seats in product(range(market.teams), repeat=len(parties)):
        teams = [
            [party for party, own in zip(parties, seats, strict=True) if own == team]
            for team in range(market.teams)
        ]
        if (gap := team_gap(market, teams)) < inf:
            splits.append((max(sum(map(len, team)) for team in teams), gap))
    gap = min(splits)[1]
    if gap == inf or gap > (market.max_team_gap or inf):
        return inf
    return (
        market.distance_cost * (max(ratings) - min(ratings))
        + market.balance_cost * gap
        + market.latency_cost * latency
        + market.empty_seat_cost * (market.group_size - len(rows))
    )
