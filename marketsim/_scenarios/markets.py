"""The space and the market that a scenario's keys describe."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from marketsim import spaces
from marketsim._base.errors import InputError, refuse_unknown_keys, unknown_name
from marketsim._model.market import Market
from marketsim._model.rule_sets.rule_set import RuleSet
from marketsim._readers.areas import read_boundary
from marketsim._scenarios.named import data_path
from marketsim.spaces._space import Space

SPACE_KINDS: dict[str, type[Space]] = {
    space.kind: space for space in (getattr(spaces, name) for name in spaces.__all__)
}

Built = TypeVar("Built")


def build_space(keys: Mapping[str, Any]) -> Space:
    """From the `[space]` table: its `kind`, and the arguments of that kind's class."""
    arguments = dict(keys)
    kind = str(arguments.pop("kind", "line"))
    if kind not in SPACE_KINDS:
        raise unknown_name("space.kind", kind, SPACE_KINDS)
    if kind == "streets":
        if not isinstance(arguments.get("file"), str):
            raise InputError("space needs the key 'file': the street network.")
        path = data_path(arguments.pop("file"))
        return call_with_keys("space", spaces.Streets.from_file, arguments, path)
    if kind == "geographic" and "crs" in arguments:
        raise InputError(
            "A scenario's places are in degrees. For a log in another CRS, set log.crs."
        )
    if kind == "geographic" and isinstance(arguments.get("boundary"), str):
        arguments["boundary"] = read_boundary(data_path(arguments["boundary"]))
    return call_with_keys("space", SPACE_KINDS[kind], arguments)


def build_market(
    space: Space, keys: Mapping[str, Any], rule_set: str | Mapping[str, Any] | None = None
) -> Market:
    """From the `[market]` table, the arguments of `Market`; and a rule set's path or document."""
    if rule_set is not None:
        rules = RuleSet.load(rule_set) if isinstance(rule_set, str) else RuleSet(rule_set)
        shape = {"group_size": max(2, rules.max_players), "teams": len(rules.team_sizes)}
        for key, value in (shape | {"min_group_size": None}).items():
            if keys.get(key) not in (None, value):
                raise InputError(f"The rule set's teams decide market.{key}: leave that key out.")
        keys = {**keys, **shape, "rule_set": rules}
    return call_with_keys("market", Market, keys, space)


def call_with_keys(
    section: str, build: Callable[..., Built], keys: Mapping[str, Any], *first: object
) -> Built:
    """`build(*first, **keys)`, with any fault in the keys reported under `section`."""
    parameters = list(inspect.signature(build).parameters.values())[len(first) :]
    refuse_unknown_keys(f"{section} key", keys, (parameter.name for parameter in parameters))
    for parameter in parameters:
        if parameter.default is parameter.empty and parameter.name not in keys:
            raise InputError(f"{section} needs the key '{parameter.name}'.")
    try:
        return build(*first, **keys)
    except (TypeError, ValueError) as error:
        raise InputError(f"[{section}] {error}") from error
