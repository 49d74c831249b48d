"""What a log says really happened, entered in the engine's books so that it is charged alike."""

from dataclasses import replace
from math import inf, isnan

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._engine.clock import Clock
from marketsim._engine.ledger import Ledger
from marketsim._engine.results.run import Run
from marketsim._engine.results.tables import tables
from marketsim._engine.simulation import Simulation
from marketsim._experiments.study import AS_PLAYED
from marketsim._model.groups.costs import Charge, Costs
from marketsim._model.market import HARD_RULES, Market
from marketsim._model.request import Request
from marketsim._model.requests import Requests
from marketsim._model.seating import Seating
from marketsim._scenarios.plan import Plan
from marketsim._strategies.strategy import Strategy

_MOST_INCOMPLETE = 0.2
_ANY_PING = 1e99


class AsPlayed(Strategy):
    """Stands for the log's own matches among a study's strategies. `play` knows it."""

    honours_parties = True


def has_record(plan: Plan) -> bool:
    """Whether its arrivals say when and with whom each was really matched."""
    if plan.source.is_random or plan.agents:
        return False
    return {"played_match", "played_time"} <= set(plan.source.arrivals(Seed()).columns)


def play(simulation: Simulation, strategy: Strategy) -> Run:
    """The run of a strategy, or of `AsPlayed`."""
    return as_played(simulation) if isinstance(strategy, AsPlayed) else simulation.play(strategy)


def as_played(simulation: Simulation) -> Run:
    """The log's matches at the log's times, whatever the market's patience and hard rules say."""
    requests = simulation.requests()
    market, record = requests.market, requests.table.iloc[requests.row].reset_index(drop=True)
    ends = np.maximum(
        pd.to_numeric(record["played_time"], errors="coerce").astype(float).to_numpy(),
        requests.time,
    )
    labels = pd.factorize(record["played_match"].mask(record["played_match"] == ""))[0]
    ledger = Ledger(Clock(), _costs(requests, market), simulation.seed)
    loose = _costs(requests, _without_rules(market)) if ledger.needs_charges else ledger.costs
    incomplete = forbidden = 0
    for time, ids in _matches(labels, np.fmax(ends, requests.time)):
        group = _parties(requests, ids)
        charge = ledger.costs.charge(group) if group and ledger.needs_charges else Charge(0.0)
        if breaks_a_rule := bool(charge.fault):
            charge = loose.charge(group)._replace(roles=[None] * len(ids))  # type: ignore[list-item]
        if not group or charge.fault:
            # The outcome that is neither served by a match in the books nor charged a penalty.
            ledger.unserved["replaced"] += [(member, time) for member in ids.tolist()]
            incomplete += len(ids)
            continue
        forbidden += breaks_a_rule
        ledger.members.extend([*ids.tolist(), *[-1] * (market.group_size - len(ids))])
        ledger.match_times.append(time)
        if ledger.needs_charges:
            ledger.charges.append(_with_real_teams(charge, group, record, loose))
    if incomplete > _MOST_INCOMPLETE * (labels >= 0).sum() or not ledger.match_times:
        raise _misfit(market, labels)
    _end_the_unmatched(ledger, requests, np.flatnonzero(labels < 0), ends)
    run = Run(market, AS_PLAYED, simulation.seed.seed, *tables(requests, ledger))
    run.matches["connection_cost"] *= (labels >= 0).sum() / ((labels >= 0).sum() - incomplete)
    run.notes = [*simulation.notes, *_notes(run, incomplete, forbidden)]
    return run


def _matches(labels: Ints, ends: Floats) -> list[tuple[float, Ints]]:
    """The time and the members of each, in order of time."""
    ids = np.argsort(labels, kind="stable")[(labels < 0).sum() :]
    members = np.split(ids, np.flatnonzero(np.diff(labels[ids])) + 1) if len(ids) else []
    return sorted(((float(ends[own].max()), own) for own in members), key=lambda match: match[0])


def _costs(requests: Requests, market: Market) -> Costs:
    return Costs(market, requests.members.of, requests.row.item)


def _without_rules(market: Market) -> Market:
    has_even_teams = market.group_size % market.teams == 0
    changes = dict.fromkeys(HARD_RULES) | {
        "max_latency": _ANY_PING if market.max_latency is not None else None,
        "min_group_size": max(market.least_size, market.teams if has_even_teams else 2),
        "rating": market.rating if has_even_teams else None,
    }
    uneven = {} if has_even_teams else {"teams": 1, "balance_cost": 0.0}
    return replace(market, **changes | uneven)  # type: ignore[arg-type]


def _parties(requests: Requests, ids: Ints) -> list[Request]:
    """None at all, unless `ids` are whole parties that make a match of the market's shape."""
    market, sizes = requests.market, requests.party_size[ids]
    whole = [first + seat for first, size in zip(ids, sizes, strict=True) for seat in range(size)]
    fits = market.least_size <= len(ids) <= market.group_size and not requests.side[ids].sum()
    return [
        Request(i, requests.time.item(i), tuple(requests.place[i]), requests.side.item(i), size)
        for i, size in zip(ids.tolist(), sizes.tolist(), strict=True)
        if size and fits and whole == ids.tolist()
    ]


def _with_real_teams(
    charge: Charge, group: list[Request], record: pd.DataFrame, costs: Costs
) -> Charge:
    """Where the log does not name the teams, they stay the most even ones."""
    if "played_team" not in record:
        return charge
    teams = pd.factorize(record["played_team"].to_numpy()[[party.id for party in group]])[0]
    if teams.min() < 0 or not 2 <= teams.max() + 1 <= costs.market.teams or isnan(charge.team_gap):
        return charge
    for party in group:
        costs.slot(party)
    means = costs._team_means(group, Seating(tuple(teams.tolist())))
    worst, second, best = (sorted(means.values())[place] for place in (0, -2, -1))
    return charge._replace(
        cost=charge.cost + costs.market.balance_cost * (best - worst - charge.team_gap),
        team_gap=best - worst,
        teams=np.repeat(teams, [party.size for party in group]).tolist(),
        leads={team: mean - (second if mean == best else best) for team, mean in means.items()},
    )


def _end_the_unmatched(ledger: Ledger, requests: Requests, ids: Ints, ends: Floats) -> None:
    """When the log says that they left; or else as they would under any strategy."""
    replaced = np.append(requests.time, inf)[requests.replaced_by]
    leaves = np.where(np.isnan(ends), requests.deadline, ends)
    for i in ids.tolist():
        if (end := min(replaced[i], leaves[i])) < inf:
            ledger.unserved["replaced" if end == replaced[i] else "abandoned"].append((i, end))


def _misfit(market: Market, labels: Ints) -> InputError:
    sizes = np.bincount(labels[labels >= 0])
    usual = f"most have {np.bincount(sizes).argmax()} players" if len(sizes) else "it has none"
    return InputError(
        f"The log's own matches are not shown, as too few of them are whole matches of this "
        f"market: {usual}, and market.group_size is {market.group_size}."
    )


def _notes(run: Run, incomplete: int, forbidden: int) -> list[str]:
    notes = [f"'{AS_PLAYED}' is the log's own matches and waits, at this market's prices."]
    if forbidden:
        notes.append(f"{forbidden:,} of its matches break a hard rule that the strategies keep.")
    if incomplete:
        notes.append(
            f"{incomplete:,} of its requests are in matches that the log holds only in part. Each "
            "pays its wait and the mean connection cost, and is counted as replaced."
        )
    if run.market.must_match and (run.requests["outcome"] == "abandoned").any():
        notes.append("Those who left unmatched pay only their wait, as market.penalty is not set.")
    return notes
