"""A run as a folder of files, and back."""

import math
from pathlib import Path

import pandas as pd

from marketsim._base.files import saved_file
from marketsim._base.libraries import versions
from marketsim._engine.results.run import Run
from marketsim._saving.folders import opened, write_description, write_table
from marketsim._saving.markets import RULE_SET_FILE, read_market, write_market
from marketsim._scenarios.keys import as_toml
from marketsim._scenarios.plan import Plan

RESULT_FILE = "result.json"


def run_files(plan: Plan) -> list[str]:
    """The files that a run of `plan` may save, for `check_folder`."""
    tables, pictures = ["requests", "matches"], ["waits", "queue"]
    pictures += ["map", "areas", "flows"] if len(plan.market.space.columns) > 1 else ["timeline"]
    if plan.settings.fleet:
        tables, pictures = [*tables, "legs"], [*pictures, "occupancy", "route"]
    if plan.log is not None and plan.log.queue_sizes():
        tables, pictures = [*tables, "queues"], [*pictures, "gaps"]
    return [
        *(f"{table}.{suffix}" for table in tables for suffix in ("csv", "parquet")),
        *(f"{picture}.png" for picture in pictures),
        *(RESULT_FILE, "scenario.toml", "space.npz"),
        *([RULE_SET_FILE] if plan.market.rule_set else []),
    ]


def write_run(run: Run, folder: Path, pictures: bool = True) -> list[Path]:
    """Fill a `whole_folder` with the tables, the scenario and the pictures. Return the pictures."""
    for name in ("requests", "matches", "legs"):
        if (table := getattr(run, name)) is not None:
            write_table(table, folder, name)
    if run.scenario is not None:
        made_with = ", ".join(f"{name} {version}" for name, version in versions().items())
        heading = f"# Run with --strategy {run.strategy!r} --seed {run.seed}\n# on {made_with}.\n"
        keys = run.scenario | ({"rule_set": RULE_SET_FILE} if run.market.rule_set else {})
        (folder / "scenario.toml").write_text(heading + as_toml(keys), encoding="utf-8")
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
