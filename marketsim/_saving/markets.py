"""A market as plain values and files in a saved folder, and back. Its functions are only named."""

import json
from dataclasses import fields
from math import inf
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._base.files import saved_file
from marketsim._model.fleet.market import FleetMarket
from marketsim._model.group_metrics import two_place_distance
from marketsim._model.market import Market
from marketsim._model.rule_sets.rule_set import RuleSet
from marketsim._scenarios.markets import SPACE_KINDS

RULE_SET_FILE = "rule_set.json"


def write_market(market: Market, folder: Path) -> dict[str, Any]:
    """The market as plain values, with its space's arrays in space.npz."""
    arguments = market.space.arguments()
    arrays = {name: value for name, value in arguments.items() if isinstance(value, np.ndarray)}
    if arrays:
        np.savez_compressed(folder / "space.npz", allow_pickle=False, **arrays)
    rules = {field.name: getattr(market, field.name) for field in fields(Market)}
    if isinstance(market, FleetMarket):
        own = {f.name: getattr(market, f.name) for f in fields(market) if f.name not in rules}
        rules["fleet"] = {name: value for name, value in own.items() if value != inf}
    if callable(market.group_metric):
        rules["group_metric"] = {
            "function": _name(market.group_metric),
            "two_places": two_place_distance(market.group_metric, market.group_size),
        }
    if market.allowed is not None:
        rules["allowed"] = {"function": _name(market.allowed)}
    if market.rule_set is not None:
        rules["rule_set"] = document = rules["rule_set"].document
        text = json.dumps(document, indent=2, ensure_ascii=False)
        (folder / RULE_SET_FILE).write_text(text + "\n", encoding="utf-8")
    values = {name: value for name, value in arguments.items() if name not in arrays}
    return rules | {"space": {"kind": market.space.kind, "values": values, "arrays": list(arrays)}}


def read_market(saved: dict[str, Any], folder: Path) -> Market:
    """The market that `write_market` described. Keys that format 1 lacks take their defaults."""
    rules = dict(saved)
    space = rules.pop("space")
    arguments = dict(space["values"])
    if space["arrays"]:
        with np.load(saved_file(folder, "space.npz"), allow_pickle=False) as arrays:
            arguments |= {name: arrays[name] for name in space["arrays"]}
    if isinstance(rules["group_metric"], dict):
        rules["group_metric"] = _UnsavedMetric(**rules["group_metric"])
    if rules.get("allowed") is not None:
        rules["allowed"] = _UnsavedRule(**rules["allowed"])
    if rules.get("rule_set") is not None:
        rules["rule_set"] = RuleSet(rules["rule_set"])
    kind = FleetMarket if "fleet" in rules else Market
    fleet = rules.pop("fleet", {})
    return kind(SPACE_KINDS[space["kind"]](**arguments), **rules, **fleet)


def _name(function: object) -> str:
    return getattr(function, "__name__", "function")


class _UnsavedRule:
    """Stands in for a user's `allowed` function."""

    def __init__(self, function: str) -> None:
        self.__name__ = function

    def __call__(self, rows: object) -> NoReturn:
        raise InputError(f"The function '{self.__name__}' was not saved. Pass it as allowed again.")


class _UnsavedMetric:
    """Stands in for a user's group metric."""

    def __init__(self, function: str, two_places: float) -> None:
        self.__name__ = function
        self._two_places = two_places

    def __call__(self, distances: Floats) -> float:
        if distances[1:, 1:].any():
            raise InputError(f"The group metric '{self.__name__}' was not saved. Pass it again.")
        return float(self._two_places * distances.max())
