"""What a study calls its strategies: in its table, and on a command line."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from marketsim._base.errors import InputError
from marketsim._base.settings import setting_text
from marketsim._scenarios.plan import Plan
from marketsim._strategies.catalogue import CATALOGUE
from marketsim._strategies.lookup import StrategyLike, label_of, name_of, parameters_of

StrategiesLike = StrategyLike | Sequence[StrategyLike] | Mapping[str, StrategyLike] | None


def labelled(plan: Plan, strategies: StrategiesLike) -> dict[str, StrategyLike]:
    """The strategies under distinct labels: a mapping's keys, or else as they were named."""
    if strategies is None:
        strategies = plan.fitting_strategies()
    if isinstance(strategies, Mapping):
        pairs = [(str(label), strategy) for label, strategy in strategies.items()]
    else:
        is_many = hasattr(strategies, "__iter__") and not isinstance(strategies, str)
        listed: Any = strategies if is_many else [strategies]
        pairs = [
            (s.strip() if isinstance(s, str) else label_of(plan.strategy(s)), s) for s in listed
        ]
    if not pairs:
        raise InputError("Name at least one strategy, or none at all for every one that fits.")
    found: dict[str, StrategyLike] = {}
    for label, strategy in pairs:
        candidates = (label, *(f"{label} ({copy})" for copy in range(2, len(pairs) + 2)))
        found[next(name for name in candidates if name not in found)] = strategy
    return found


def command_name(
    plan: Plan, strategy: StrategyLike, always: Mapping[str, Any] | None = None
) -> str:
    """`NAME[:key=value,...]`, which gives `strategy` with the parameters `always` on `plan`."""
    if isinstance(strategy, str) and not always:
        return strategy.strip()
    made = plan.strategy(strategy, always)
    cls, name = type(made), name_of(made)
    usual: dict[str, Any] = {}
    if name in CATALOGUE and type(plan.strategy(name)) is cls:
        usual = parameters_of(plan.strategy(name))
    else:
        name = f"{_home(cls)}:{name}"
    settings = [
        f"{key}={setting_text(value)}"
        for key, value in parameters_of(made).items()
        if isinstance(value, str | int | float | None)
        and (key in (always or {}) or key not in usual or value != usual[key])
    ]
    return name + (":" + ",".join(settings) if settings else "")


def _home(cls: type) -> str:
    """The module or the file that holds a user's class; a stand-in for a script or a notebook."""
    file = getattr(sys.modules.get(cls.__module__), "__file__", None)
    if cls.__module__ == "__main__" or not file:
        return "your_file.py"
    return cls.__module__ if "." in cls.__module__ else str(file)
