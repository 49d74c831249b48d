"""A run as a folder of files, and back."""

import math
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._base.files import saved_file
from marketsim._base.libraries import versions
from marketsim._engine.run import Run
from marketsim._model.group_metrics import two_place_distance
from marketsim._model.market import Market
from marketsim._saving.folders import opened, write_description, write_table
from marketsim._scenarios.keys import as_toml
from marketsim._scenarios.markets import SPACE_KINDS

RESULT_FILE = "result.json"


def write_run(run: Run, folder: Path, pictures: bool = True) -> list[Path]:
    """Fill a `whole_folder` with the tables, the scenario and the pictures. Return the pictures."""
    for name in ("requests", "matches", "legs"):
        if (table := getattr(run, name)) is not None:
            write_table(table, folder, name)
    if run.scenario is not None:
        made_with = ", ".join(f"{name} {version}" for name, version in versions().items())
        heading = f"# Run with --strategy {run.strategy!r} --seed {run.seed}\n# on {made_with}.\n"
        (folder / "scenario.toml").write_text(heading + as_toml(run.scenario), encoding="utf-8")
    content = {
        "strategy": run.strategy,
        "seed": run.seed,
        "summary": run.summary(),
        "notes": run.notes,
        "details": run.details,
        "market": write_market(run.market, folder),
        "scenario": run.scenario,
    }
    write_description(folder, RESULT_FILE, content)
    if not pictures:
        return []
    from marketsim._reports.drawing.pictures import save_pictures

    return save_pictures(run, folder)


def load_run(folder: Path) -> Run:
    """The run that `write_run` wrote. It needs none of the files that the run read."""
    with opened(folder, RESULT_FILE) as description:
        matches = pd.read_parquet(saved_file(folder, "matches.parquet"))
        members = [tuple(group.tolist()) for group in matches["members"]]
        has_legs = "legs.parquet" in description["sha256"]
        return Run(
            market=read_market(description["market"], folder),
            strategy=description["strategy"],
            seed=description["seed"],
            requests=pd.read_parquet(saved_file(folder, "requests.parquet")),
            matches=matches.assign(members=pd.Series(members, dtype=object)),
            legs=pd.read_parquet(saved_file(folder, "legs.parquet")) if has_legs else None,
            details={
                k: math.nan if v is None else float(v) for k, v in description["details"].items()
            },
            notes=list(map(str, description["notes"])),
            scenario=None if description["scenario"] is None else dict(description["scenario"]),
        )


def write_market(market: Market, folder: Path) -> dict[str, Any]:
    """The market as plain values, with its space's arrays in space.npz."""
    arguments = market.space.arguments()
    arrays = {name: value for name, value in arguments.items() if isinstance(value, np.ndarray)}
    if arrays:
        np.savez_compressed(folder / "space.npz", allow_pickle=False, **arrays)
    rules = {field.name: getattr(market, field.name) for field in fields(Market)}
    if callable(market.group_metric):
        rules["group_metric"] = {
            "function": getattr(market.group_metric, "__name__", "function"),
            "two_places": two_place_distance(market.group_metric, market.group_size),
        }
    values = {name: value for name, value in arguments.items() if name not in arrays}
    return rules | {"space": {"kind": market.space.kind, "values": values, "arrays": list(arrays)}}


def read_market(rules: dict[str, Any], folder: Path) -> Market:
    """The market that `write_market` described."""
    arguments = dict(rules["space"]["values"])
    if rules["space"]["arrays"]:
        with np.load(saved_file(folder, "space.npz"), allow_pickle=False) as arrays:
            arguments |= {name: arrays[name] for name in rules["space"]["arrays"]}
    space = SPACE_KINDS[rules["space"]["kind"]](**arguments)
    if isinstance(rules["group_metric"], dict):
        rules = rules | {"group_metric": _UnsavedMetric(**rules["group_metric"])}
    return Market(space, **{name: value for name, value in rules.items() if name != "space"})


class _UnsavedMetric:
    """Stands in for a user's group metric, since a saved result holds no code."""

    def __init__(self, function: str, two_places: float) -> None:
        self.__name__ = function
        self._two_places = two_places

    def __call__(self, distances: Floats) -> float:
        if distances[1:, 1:].any():
            raise InputError(f"The group metric '{self.__name__}' was not saved. Pass it again.")
        return float(self._two_places * distances.max())
