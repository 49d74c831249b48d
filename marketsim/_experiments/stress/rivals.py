"""The best of the simple rules on one table of arrivals, each tuned on that very table."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from marketsim._engine.simulation import Simulation
from marketsim._experiments.stress.family import Case
from marketsim._strategies.lookup import fitting_names, make_strategy

_FACTORS = (3.0, 1.7, 1.3)
"""The steps by which a parameter is moved, coarsest first."""
_OUT_OF_REACH = (1.6, 1.15)
"""A rule that costs this many times the best so far is not given the next, finer step."""
_MOST_MOVES = 5
_TRIAL_REQUESTS, _TRIAL_SLACK = 300, 1.1
"""A move is first tried on this many, as a bad one can let thousands pile up and take minutes."""


class Setting(NamedTuple):
    """A rule and its parameters. Those that are floats are tuned."""

    name: str
    parameters: tuple[tuple[str, float | str], ...] = ()

    def __str__(self) -> str:
        values = ",".join(f"{key}={value}" for key, value in self.parameters)
        return f"{self.name}:{values}" if values else self.name


def best_rival(case: Case) -> tuple[str, float]:
    """The cheapest setting found of `nearest`, `widening`, `radius` and `batch`, and its cost."""

    @cache
    def cost(setting: Setting, requests: int | None = None) -> float:
        strategy = make_strategy(setting.name, dict(setting.parameters))
        return Simulation(case.market, case.arrivals[:requests]).play(strategy).total_cost

    def improves(move: Setting, setting: Setting) -> bool:
        if cost(move, _TRIAL_REQUESTS) > _TRIAL_SLACK * cost(setting, _TRIAL_REQUESTS):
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
    for factor, slack in zip(_FACTORS, (*_OUT_OF_REACH, 1.0), strict=True):
        settings = [tuned(setting, factor) for setting in settings]
        least = min(map(cost, settings))
        settings = [setting for setting in settings if cost(setting) <= slack * least]
    return str(settings[0]), cost(settings[0])


def _widening(clock: str) -> Setting:
    return Setting("widening", (("rate", 1.0), ("clock", clock)))


def _first_settings(case: Case, cost_of_a_request: float) -> list[Setting]:
    limit = _rounded(2 * case.market.group_size * cost_of_a_request)
    periods = [_rounded(cost_of_a_request / 2), *filter(None, [case.wave_length])]
    return [
        Setting("nearest"),
        _widening("sum"),
        _widening("max"),
        Setting("radius", (("scale", 1.0),)),
        *(Setting("batch", (("max_distance", limit), ("period", period))) for period in periods),
    ]


def _moves(setting: Setting, factor: float) -> Iterator[Setting]:
    for key, value in setting.parameters:
        if isinstance(value, float):
            for moved in (value * factor, value / factor):
                parameters = dict(setting.parameters) | {key: _rounded(moved)}
                yield Setting(setting.name, tuple(parameters.items()))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
