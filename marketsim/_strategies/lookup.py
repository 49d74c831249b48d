"""Strategies from their names and parameters, and back."""

import importlib
import inspect
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from marketsim._base.errors import InputError, refuse_unknown_keys, unknown_name
from marketsim._base.limits import MAX_NESTING
from marketsim._base.settings import parse_settings, setting_text
from marketsim._model.fleet.market import FleetMarket
from marketsim._model.market import Market
from marketsim._strategies.catalogue import CATALOGUE
from marketsim._strategies.fleets.base import FleetStrategy
from marketsim._strategies.strategy import Strategy

StrategyLike = str | Strategy | type[Strategy]
Made = TypeVar("Made")

_PACKAGE = __name__.rpartition(".")[0]
_NAMES = {f"{_PACKAGE}.{entry.location}": name for name, entry in CATALOGUE.items()}
_COLON_BEFORE_KEY = re.compile(r"(?<=.):(?=\s*\w+\s*=)")


def make_strategy(
    strategy: StrategyLike,
    parameters: Mapping[str, Any] | None = None,
    defaults: Mapping[str, Mapping[str, Any]] | None = None,
) -> Strategy:
    """A strategy from an object, a class or `NAME[:key=value,...]`.

    `parameters` override its own. `defaults`, by name, fill in for a strategy given as text.
    """
    parameters = dict(parameters or {})
    if isinstance(strategy, Strategy):
        if not parameters:
            return strategy
        return _construct(type(strategy), parameters_of(strategy) | parameters)
    if isinstance(strategy, type) and issubclass(strategy, Strategy):
        return _construct(strategy, parameters)
    if not isinstance(strategy, str) or not strategy.strip():
        raise InputError(f"A strategy is a name or a subclass of ms.Strategy, not {strategy!r}.")
    name, own = split_strategy(strategy)
    return _construct(_class_named(name), {**(defaults or {}).get(name, {}), **own, **parameters})


def split_strategy(text: str) -> tuple[str, dict[str, Any]]:
    """The name and the parameters in `NAME[:key=value,...]`."""
    name, *settings = _COLON_BEFORE_KEY.split(text.strip(), maxsplit=1)
    return name, parse_settings("".join(settings))


def code_named_in(value: object, depth: int = 0) -> set[str]:
    """Every `module:Class` that `make_strategy` could import for this name or these parameters."""
    if depth > MAX_NESTING:
        raise InputError(f"A strategy's parameters are nested more than {MAX_NESTING} deep.")
    if isinstance(value, Mapping | list):
        items = value.values() if isinstance(value, Mapping) else value
        return {name for item in items for name in code_named_in(item, depth + 1)}
    if not isinstance(value, str):
        return set()
    name, parameters = split_strategy(value)
    module_name, _, class_name = name.rpartition(":")
    is_code = module_name and module_name not in CATALOGUE and class_name.isidentifier()
    return code_named_in(parameters, depth + 1) | ({name} if is_code else set())


def make_instance(text: str, base: type[Made]) -> Made:
    """An object of a user's subclass of `base`, from `module:Class[:key=value,...]`."""
    name, parameters = split_strategy(text)
    return _construct(_subclass_named(name, base), parameters, base.__name__)


def function_named(location: str) -> Callable[..., Any] | None:
    """The function at `file.py:function` or `module:function`, if there is one."""
    module_name, _, name = location.rpartition(":")
    found = getattr(_import(module_name), name, None) if module_name else None
    return found if callable(found) else None


def name_of(strategy: Strategy) -> str:
    """A built-in strategy's name, or else its class's."""
    cls = type(strategy)
    return _NAMES.get(f"{cls.__module__}:{cls.__name__}", cls.__name__)


def parameters_of(strategy: Strategy) -> dict[str, Any]:
    """Its constructor's arguments, as far as it keeps them in attributes of the same names."""
    return {
        key: getattr(strategy, key) for key in _signature(type(strategy)) if hasattr(strategy, key)
    }


def label_of(strategy: Strategy) -> str:
    """Its name, and the parameters that differ from their defaults: `batch:period=2`."""
    signature = _signature(type(strategy))
    changed = [
        f"{key}={setting_text(value)}"
        for key, value in parameters_of(strategy).items()
        if isinstance(value, str | int | float | None) and value != signature[key].default
    ]
    return name_of(strategy) + (":" + ",".join(changed) if changed else "")


def fitting_names(market: Market, has_parties: bool = False) -> list[str]:
    """The built-in strategies that can run on `market`."""
    return [name for name in CATALOGUE if not _misfit(make_strategy(name), market, has_parties)]


def check_fit(strategy: Strategy, market: Market, has_parties: bool = False) -> None:
    """Raise, naming the strategies that do fit, unless `strategy` can run on `market`."""
    if reason := _misfit(strategy, market, has_parties):
        raise InputError(
            f"Strategy '{name_of(strategy)}' does not fit this market: {reason}. "
            f"These do: {', '.join(fitting_names(market, has_parties))}."
        )


def _misfit(strategy: Strategy, market: Market, has_parties: bool) -> str | None:
    if has_parties and not strategy.honours_parties:
        return "it cannot keep parties together"
    if market.has_rules and not strategy.honours_rules:
        return "it chooses by distance alone, and this market has hard rules"
    is_pooled = isinstance(market, FleetMarket) and market.seats > 1
    if is_pooled and not isinstance(strategy._stand_in(market), FleetStrategy):
        return "it cannot pool riders, and fleet.seats is above 1"
    return strategy.misfit(market)


def _signature(cls: type) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(cls).parameters


def _construct(cls: type[Made], parameters: Mapping[str, Any], noun: str = "Strategy") -> Made:
    name = _NAMES.get(f"{cls.__module__}:{cls.__name__}", cls.__name__)
    signature = _signature(cls)
    if not any(p.kind is p.VAR_KEYWORD for p in signature.values()):
        refuse_unknown_keys(f"{name} parameter", parameters, signature)
    try:
        inspect.signature(cls).bind(**parameters)
    except TypeError as error:
        raise InputError(f"{noun} '{name}': {error}.") from error
    try:
        return cls(**parameters)
    except InputError as error:
        raise InputError(f"{noun} '{name}': {error}") from error


def _class_named(name: str) -> type[Strategy]:
    location = f"{_PACKAGE}.{CATALOGUE[name].location}" if name in CATALOGUE else name
    module_name = location.rpartition(":")[0]
    if module_name in CATALOGUE:
        raise InputError(f"Write the parameters of '{name}' as {module_name}:key=value,key=value.")
    if not module_name:
        raise unknown_name("strategy", name, CATALOGUE)
    return _subclass_named(location, Strategy)


def _subclass_named(location: str, base: type[Made]) -> type[Made]:
    module_name, _, class_name = location.rpartition(":")
    if not module_name or not class_name.isidentifier():
        raise InputError(f"'{location}' is not of the form file.py:Class or module:Class.")
    found = {
        key: value
        for key, value in vars(_import(module_name)).items()
        if isinstance(value, type) and issubclass(value, base) and value is not base
    }
    if class_name not in found:
        raise unknown_name(f"subclass of ms.{base.__name__} in {module_name}:", class_name, found)
    return found[class_name]


def _import(module_name: str) -> ModuleType:
    """An installed module, a module in the working folder, or the Python file at a path."""
    is_path = module_name.endswith(".py")
    folder = str(Path(module_name).resolve().parent if is_path else Path.cwd())
    if is_path and not Path(module_name).is_file():
        raise InputError(f"There is no file {module_name}.")
    stem = Path(module_name).stem if is_path else module_name
    # The folder stays on the path, so that worker processes find the module too.
    if not stem.startswith(_PACKAGE) and folder not in sys.path:
        sys.path.append(folder)
        importlib.invalidate_caches()
    try:
        module = importlib.import_module(stem)
    except (ImportError, SyntaxError, TypeError) as error:
        raise InputError(f"Cannot import the module '{module_name}': {error}.") from error
    if is_path and Path(module.__file__ or "").resolve() != Path(module_name).resolve():
        raise InputError(f"Rename {module_name}: another module is already called '{stem}'.")
    return module
