"""Simulate matching markets with delays, and compare strategies with the hindsight optimum.

The names in `__all__` are the public interface. Each loads on first use, so that the command line
starts quickly.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from marketsim._base.errors import InputError
from marketsim._base.version import __version__

__all__ = [
    "Agents",
    "Dispatcher",
    "InputError",
    "Market",
    "Matchmaker",
    "Monitor",
    "OnlineBound",
    "Optimum",
    "Request",
    "Result",
    "Scenario",
    "Strategy",
    "Study",
    "__version__",
    "compare",
    "load",
    "minimum_fleet",
    "online_bound",
    "optimum",
    "read_arrivals",
    "run",
    "scenarios",
    "simulate",
    "spaces",
    "strategy",
    "sweep",
    "tune",
]

_HOMES = {
    "_api.bounds": ("OnlineBound", "online_bound"),
    "_api.fleets": ("minimum_fleet",),
    "_api.loading": ("load",),
    "_api.result": ("Result",),
    "_api.runs": ("optimum", "run", "simulate", "strategy"),
    "_api.scenario": ("Scenario", "scenarios"),
    "_api.studies": ("compare", "sweep", "tune"),
    "_api.study": ("Study",),
    "_engine.agents": ("Agents",),
    "_engine.matchmaker": ("Matchmaker",),
    "_engine.monitor": ("Monitor",),
    "_model.market": ("Market",),
    "_optimum.bracket": ("Optimum",),
    "_readers.log": ("read_arrivals",),
    "_strategies.fleets.dispatcher": ("Dispatcher",),
    "_strategies.strategy": ("Request", "Strategy"),
}

if _TYPE_CHECKING:
    from marketsim import spaces
    from marketsim._api.bounds import OnlineBound, online_bound
    from marketsim._api.fleets import minimum_fleet
    from marketsim._api.loading import load
    from marketsim._api.result import Result
    from marketsim._api.runs import optimum, run, simulate, strategy
    from marketsim._api.scenario import Scenario, scenarios
    from marketsim._api.studies import compare, sweep, tune
    from marketsim._api.study import Study
    from marketsim._engine.agents import Agents
    from marketsim._engine.matchmaker import Matchmaker
    from marketsim._engine.monitor import Monitor
    from marketsim._model.market import Market
    from marketsim._optimum.bracket import Optimum
    from marketsim._readers.log import read_arrivals
    from marketsim._strategies.fleets.dispatcher import Dispatcher
    from marketsim._strategies.strategy import Request, Strategy
else:

    def __getattr__(name: str) -> object:
        if name == "spaces":
            return _import_module("marketsim.spaces")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"marketsim.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'marketsim' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return list(__all__)
