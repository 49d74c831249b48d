"""What a study calls its strategies: in its table, and on a command line that repeats it."""

import inspect
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from marketsim._base.errors import InputError
from marketsim._base.manifests import outputs_in
from marketsim._base.settings import setting_text
from marketsim._experiments.running.own_code import is_own
from marketsim._scenarios.plan import Plan
from marketsim._strategies.catalogue import CATALOGUE
from marketsim._strategies.lookup import StrategyLike, label_of, name_of, parameters_of

StrategiesLike = StrategyLike | Sequence[StrategyLike] | Mapping[str, StrategyLike] | None

STAND_IN = "your_file.py"

_IMPORT = re.compile(rb"^\s*(?:from|import)\s+(\w+)", re.MULTILINE)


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


def portable_name(plan: Plan, strategy: StrategyLike) -> str:
    """`command_name`, for a folder that holds the files of `code_of`."""
    made = plan.strategy(strategy)
    is_built_in = type(made).__module__.startswith("marketsim.")
    return command_name(plan, strategy) if is_built_in else own_name(made)


def own_name(made: object) -> str:
    """`file.py:Class[:key=value,...]` for an object of a user's class."""
    cls = type(made)
    file = _own_file(cls)
    given = {
        key: getattr(made, key) for key in inspect.signature(cls).parameters if hasattr(made, key)
    }
    settings = [f"{key}={setting_text(value)}" for key, value in given.items() if _is_plain(value)]
    name = f"{file.name if file else _home(cls)}:{cls.__name__}"
    return name + (":" + ",".join(settings) if settings else "")


def code_of(objects: Iterable[object]) -> dict[str, bytes]:
    """The files of those that are a user's own, and the files beside them that these import."""
    code: dict[str, bytes] = {}
    files = [file for made in objects if (file := _own_file(type(made)))]
    while files:
        file = files.pop()
        if file.name not in code:
            code[file.name] = file.read_bytes()
            names = (name.decode() for name in _IMPORT.findall(code[file.name]))
            files += filter(Path.is_file, (file.with_name(f"{name}.py") for name in names))
    return code


def code_to_copy(code: Mapping[str, bytes], folder: Path) -> dict[str, bytes]:
    """Without the files that `folder` holds as the user's own."""
    earlier = outputs_in(folder, folder) if code else set()
    return {
        name: text
        for name, text in code.items()
        if name in earlier or not (folder / name).is_file() or (folder / name).read_bytes() != text
    }


def _own_file(cls: type) -> Path | None:
    """None for a script, which would run again if it were imported, and for a package's module."""
    home = _home(cls)
    return (
        Path(home) if home != STAND_IN and home.endswith(".py") and Path(home).is_file() else None
    )


def _home(cls: type) -> str:
    """The module or the file that holds a user's class; a stand-in for a script or a notebook."""
    module = sys.modules.get(cls.__module__)
    file = getattr(module, "__file__", None)
    if cls.__module__ == "__main__" or not file or getattr(module, cls.__name__, None) is not cls:
        return STAND_IN
    is_file = "." not in cls.__module__ and not hasattr(module, "__path__")
    return str(file) if is_file and is_own(cls.__module__) else cls.__module__


def _is_plain(value: object) -> bool:
    items = value if isinstance(value, list) else [value]
    return all(isinstance(item, str | int | float | None) for item in items)
