"""The best of the simple rules on one table of arrivals, each tuned on that very table.

To be quick, it moves one parameter at a time, and drops all but the leading rules early on.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from marketsim._engine.simulation import Simulation
from marketsim._experiments.stress.family import Case
from marketsim._strategies.lookup import fitting_names, make_strategy
from marketsim._strategies.parts.surplus_cap import can_cap_surplus

_FACTORS = (3.0, 1.7, 1.3)
"""The steps by which a parameter is moved, coarsest first."""
_MOST_MOVES = 5
_TRIAL_REQUESTS, _TRIAL_SLACK = 300, 1.1
"""`batch` is first tried on this many, as a bad move can let thousands pile up and take minutes."""


class Setting(NamedTuple):
    """A rule and its parameters. Those that are floats are tuned."""

    name: str
    parameters: tuple[tuple[str, float | str], ...] = ()

    def __str__(self) -> str:
        values = ",".join(f"{key}={value}".removesuffix(".0") for key, value in self.parameters)
        return f"{self.name}:{values}" if values else self.name


def best_rival(case: Case, contenders: Sequence[int] = (3, 2, 1)) -> tuple[str, float]:
    """The cheapest setting found of `nearest`, `widening`, `radius` and `batch`, and its cost.

    `contenders` is how many of the cheapest so far are given each of the three sizes of step.
    """

    @cache
    def cost(setting: Setting, requests: int | None = None) -> float:
        strategy = make_strategy(setting.name, dict(setting.parameters))
        return Simulation(case.market, case.arrivals[:requests]).play(strategy).total_cost

    def improves(move: Setting, setting: Setting) -> bool:
        is_risky = move.name == "batch" and len(case.arrivals) > 2 * _TRIAL_REQUESTS
        if is_risky and cost(move, _TRIAL_REQUESTS) > _TRIAL_SLACK * cost(setting, _TRIAL_REQUESTS):
            return False
        return cost(move) < 0.998 * cost(setting)

    def tuned(setting: Setting, factor: float) -> Setting:
        for _ in range(_MOST_MOVES):
            moves = (move for move in _moves(setting, factor) if improves(move, setting))
            if (better := next(moves, None)) is None:
                break
            setting = better
        return setting

    fitting = fitting_names(case.market, "party" in case.arrivals)
    each = cost(_widening("sum")) / len(case.arrivals)
    settings = [setting for setting in _first_settings(case, each) if setting.name in fitting]
    for factor, count in zip(_FACTORS, contenders, strict=True):
        settings = [tuned(setting, factor) for setting in sorted(settings, key=cost)[:count]]
    best = min(settings, key=cost)
    return str(best), cost(best)


def _widening(clock: str) -> Setting:
    return Setting("widening", (("rate", 1.0), ("clock", clock)))


def _first_settings(case: Case, cost_of_a_request: float) -> list[Setting]:
    limit = _rounded(2 * case.market.group_size * cost_of_a_request)
    periods = [_rounded(cost_of_a_request / 8), *filter(None, [case.wave_length])]
    settings = [
        Setting("nearest"),
        _widening("sum"),
        _widening("max"),
        Setting("radius", (("scale", 1.0),)),
        *(Setting("batch", (("max_distance", limit), ("period", period))) for period in periods),
    ]
    if can_cap_surplus(case.market):
        # A few close by, or many in a wide area: moves of one parameter do not lead between them.
        caps = [
            (("max_surplus", most), ("surplus_radius", _rounded(share * limit)))
            for most, share in ((3.0, 0.25), (4.0, 0.5), (9.0, 1.0))
        ]
        return [Setting(name, parameters + cap) for name, parameters in settings for cap in caps]
    return settings


def _moves(setting: Setting, factor: float) -> Iterator[Setting]:
    for key, value in setting.parameters:
        if isinstance(value, float):
            for moved in (value * factor, value / factor):
                parameters = dict(setting.parameters) | {key: _rounded(moved)}
                yield Setting(setting.name, tuple(parameters.items()))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
