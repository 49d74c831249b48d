"""A run's summary as rows of text, for the terminal and for notebooks."""

import math

import pandas as pd

from marketsim._base.notes import without_warnings
from marketsim._engine.results.run import OUTCOMES, Run, costs_since, has_rides, waits
from marketsim._model.market import PASSENGER, SIDE_NAMES, Market
from marketsim._model.rule_sets import holdups
from marketsim._optimum.bracket import Optimum

Block = list[list[str]]
"""A small table whose first row is its heading."""

_WIDE_BRACKET = 1.02
_MANY_REJECTED = 0.2
_SHOWN_ELSEWHERE = (holdups.HELD_BY, holdups.BEFORE_A_PASS, "shift_cost")
_SHOWN_IF_ANY = ("forced_matches", "unmatchable")
_OF_POOLING = {"seats", "shared_share", "mean_load", "mean_detour", "worst_detour"}
_OF_POOLING |= {"direct_distance", "driving_saved_share"}
_OF_MATCHES = {
    "team_gap": "gap between teams",
    "win_chance": "favourite's win chance",
    "latency": "worst ping (ms)",
}


def number(value: float) -> str:
    """Three or more significant digits, without an exponent; a dash for nothing."""
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    return f"{value:,.{min(9, max(0, 2 - math.floor(math.log10(abs(value)))))}f}"


def percent(share: float) -> str:
    """A share to a tenth of a percent; a dash for nothing."""
    return f"{share:.1%}" if math.isfinite(share) else "–"


def cost_sentence(market: Market) -> str:
    """What the costs mean, which every report states."""
    unit = {"m": "metre", "s": "second of driving", "points": "point"}.get(
        market.space.unit, "unit"
    )
    sentence = (
        f"Costs are in seconds of waiting; one {unit} is worth {market.distance_cost:g} "
        "(distance_cost)."
    )
    prices = {
        "a point between the teams' means": market.balance_cost,
        "a millisecond of the worst ping": market.latency_cost,
        "an empty seat": market.empty_seat_cost,
    }
    if priced := [f"{what} costs {price:g}" for what, price in prices.items() if price]:
        sentence += f" In a match, {', '.join(priced)}."
    for side, penalty in market.penalties.items():
        who = SIDE_NAMES.get(side, "request")
        if penalty is not None:
            patience = market.patiences[side]
            gives_up = f", and gives up after {patience}" if patience else ""
            sentence += f" An unserved {who} costs {penalty:g}{gives_up}."
    return sentence


def optimum_sentence(total_cost: float, best: Optimum) -> str:
    """How a cost compares with the best possible. A wide bracket gives a range of ratios."""
    bracket = f"between {number(best.lower)} and {number(best.upper)}"
    sentence = (
        f"The best possible in hindsight costs {number(best.lower) if best.exact else bracket}"
    )
    if best.lower > 0:
        ratio = f"{total_cost / best.lower:.2f}"
        if best.upper > _WIDE_BRACKET * best.lower:
            # The run itself is a matching, so the optimum costs no more than it.
            ratio = f"{max(total_cost / best.upper, 1):.2f} to {ratio}"
        elif not best.exact:
            ratio = f"at most {ratio}"
        sentence += f": this is {ratio} times that"
    return " ".join([f"{sentence}.", *best.notes])


def title(run: Run) -> str:
    """Which run this is."""
    scenario = f"{run.scenario.get('name', 'scenario')}: " if run.scenario else ""
    noun = "passengers" if has_rides(run) else "requests"
    return f"{scenario}{run.strategy}, seed {run.seed}, {_count(run):,} {noun}"


def blocks(run: Run) -> list[Block]:
    """Costs, waits and distances, outcomes, and a fleet's or a strategy's own figures."""
    costs = costs_since(run, -math.inf)
    costs["total_cost"] = total = sum(costs.values())
    count = _count(run)
    block = [["Cost", "Total", "Per passenger" if has_rides(run) else "Per request", "Share"]]
    for name, cost in costs.items():
        each, share = (cost / whole if whole else math.nan for whole in (count, total))
        block.append([name.removesuffix("_cost"), number(cost), number(each), percent(share)])
    return [block, _spreads(run), _outcomes(run), *_details(run)]


def _count(run: Run) -> int:
    """A fleet's drivers make a request each time that they come free, which is no demand."""
    return int((run.requests["side"] == PASSENGER).sum()) if has_rides(run) else len(run.requests)


def remarks(run: Run) -> list[str]:
    """What a reader of the figures should know, besides the warnings that lead them."""
    lines = [cost_sentence(run.market)]
    unavoidable = run.summary().get("unavoidable_wait") if run.market.must_match else None
    if unavoidable and run.total_cost:
        lines.append(
            f"{percent(unavoidable / run.total_cost)} of the total is waiting that no strategy can "
            "avoid, because one side outnumbers the other. Patience would bound it."
        )
    asking = (
        run.requests[run.requests["side"] == PASSENGER] if run.market.two_sided else run.requests
    )
    if (rejected := (asking["outcome"] == "rejected").mean()) >= _MANY_REJECTED:
        lines.append(
            f"The strategy turned {percent(rejected)} away, as the penalty is less than their "
            "match would cost. To forbid that, add --set market.may_reject=false; or raise the "
            "penalty."
        )
    if held_up := holdups.describe(run.details):
        lines.append(held_up)
    if has_rides(run):
        lines.append(
            "A passenger waits until pickup, and a detour counts as waiting. The connection cost "
            "is all driving, with each unserved trip as if driven alone. Idle time is free."
        )
    elif run.legs is not None:
        lines.append("A driver's wait is idle time; one who 'abandons' ends a shift or moves on.")
    return lines + without_warnings(run.notes)


def _spreads(run: Run) -> Block:
    waited, rows = waits(run), {}
    if has_rides(run):
        is_passenger = run.requests["side"] == PASSENGER
        rows["wait until pickup (s)"] = waited[is_passenger]
        rows["driver idle (s)"] = waited[~is_passenger]
    else:
        for name, among in _sides(run).items():
            rows["wait (s)" if name == "request" else f"{name} wait (s)"] = waited[among]
    distance = "pickup distance" if has_rides(run) else "distance"
    rows[f"{distance} ({run.market.space.unit})"] = run.matches["distance"]
    for column, label in _OF_MATCHES.items():
        if column in run.matches and run.matches[column].notna().any():
            rows[label] = run.matches[column]
    block = [["", "Mean", "Median", "95th percentile"]]
    for label, values in rows.items():
        show = percent if values.name == "win_chance" else number
        own = values.astype("float64")
        figures = [float(own.mean()), float(own.median()), float(own.quantile(0.95))]
        block.append([label, *map(show, figures)])
    return block


def _outcomes(run: Run) -> Block:
    outcomes = run.requests["outcome"]
    shown = [outcome for outcome in OUTCOMES if outcome != "replaced" or outcome in set(outcomes)]
    return [["Outcome", *map(str.capitalize, shown)]] + [
        [f"{name}s", *(f"{(outcomes[own] == outcome).sum():,}" for outcome in shown)]
        for name, own in _sides(run).items()
    ]


def _sides(run: Run) -> dict[str, pd.Series]:
    """Which requests belong in each row of a table."""
    if not run.market.two_sided:
        return {"request": run.requests["time"].notna()}
    sides = [PASSENGER] if has_rides(run) else SIDE_NAMES
    return {SIDE_NAMES[side]: run.requests["side"] == side for side in sides}


def _details(run: Run) -> list[Block]:
    space = run.market.space
    length_unit = space.length_unit if has_rides(run) else space.unit
    units = {"distance": length_unit, "pickup": "s", "detour": "s"}
    block = [["Fleet" if run.legs is not None else "Details", ""]]
    for key, value in run.details.items():
        if key.startswith(_SHOWN_ELSEWHERE) or (key in _SHOWN_IF_ANY and not value):
            continue
        if key in _OF_POOLING and run.details.get("seats") == 1:
            continue
        label, unit = key.replace("p95", "95th percentile"), units.get(key.rpartition("_")[2])
        if unit == "m" and has_rides(run):
            unit, value = "km", value / 1000
        shown = f"{value:,.0f}" if float(value).is_integer() else number(value)
        block.append(
            [
                label.replace("_", " ") + (f" ({unit})" if unit else ""),
                percent(value) if key.endswith(("_share", "utilisation")) else shown,
            ]
        )
    return [block] if len(block) > 1 else []
