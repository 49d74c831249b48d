"""A study as a folder of files, and back."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from marketsim._base.files import whole_folder
from marketsim._base.json_values import plain
from marketsim._experiments.study import Study, row_keys
from marketsim._reports.studies.page import report
from marketsim._reports.studies.repeat import SCENARIO_FILE
from marketsim._reports.studies.verdict import verdict
from marketsim._saving.folders import opened, write_description, write_table
from marketsim._saving.runs import read_market, write_market
from marketsim._scenarios.keys import as_toml

STUDY_FILE = "study.json"
REPORT_FILE = "report.html"


def save_study(study: Study, path: str | Path) -> Path:
    """Write the report, the tables and the scenario. Return where the report is."""
    page = report(study)
    with whole_folder(path) as folder:
        (folder / REPORT_FILE).write_text(page, encoding="utf-8")
        write_table(study.table.reset_index(), folder, "table")
        for name in ("runs", "who_pays", "failures", "trials"):
            if (table := getattr(study, name)) is not None and len(table):
                write_table(table, folder, name)
        if study.scenario is not None:
            (folder / SCENARIO_FILE).write_text(as_toml(study.scenario), encoding="utf-8")
        for number, png in enumerate(study.drawn.values()):
            (folder / _picture_name(number)).write_bytes(png)
        content = {
            "verdict": verdict(study),
            "best": study.best,
            "parameters": _objects_as_text(study.parameters),
            "setup": _objects_as_text(study.asked()),
            "notes": study.notes,
            "pictures": list(study.drawn),
            "market": write_market(study.market, folder),
            "scenario": study.scenario,
        }
        write_description(folder, STUDY_FILE, content)
    return Path(path) / REPORT_FILE


def load_study(folder: Path) -> Study:
    """The study that `save_study` wrote. It needs none of the files or code that the study used."""
    with opened(folder, STUDY_FILE) as description:
        asked = _asked(description["setup"])
        keys = row_keys(asked.get("grid", {}))
        tables = {
            name: pd.read_parquet(folder / f"{name}.parquet")
            for name in ("table", "runs", "who_pays", "failures", "trials")
            if f"{name}.parquet" in description["sha256"]
        }
        no_failures = pd.DataFrame(columns=[*keys, "replication", "error", "traceback"])
        files = {
            title: folder / _picture_name(n) for n, title in enumerate(description["pictures"])
        }
        study = Study(
            table=tables["table"].set_index(keys),
            runs=tables["runs"],
            who_pays=tables["who_pays"],
            failures=tables.get("failures", no_failures),
            best=description["best"],
            **asked,
            market=read_market(description["market"], folder),
            scenario=description["scenario"],
            notes=list(description["notes"]),
            parameters=dict(description["parameters"]),
            trials=tables.get("trials"),
            drawn={title: file.read_bytes() for title, file in files.items() if file.is_file()},
        )
        verdict(study)  # A description that does not fit its tables fails here, as damage.
        return study


def _asked(setup: dict[str, Any]) -> dict[str, Any]:
    """The fields that `Study.asked` gave."""
    asked = dict(setup)
    options = asked.pop("options")
    if asked["kind"] != "sweep":
        return asked | {"tuning": options}
    grid = options.get("grid") or {options["parameter"]: options["values"]}
    return asked | {"grid": grid, "of_strategy": options["of_strategy"]}


def _objects_as_text(value: object) -> object:
    """A user's own strategy can be swept over anything, such as functions."""
    return json.loads(json.dumps(plain(value), default=str))


def _picture_name(number: int) -> str:
    return f"example-{number + 1}.png"
