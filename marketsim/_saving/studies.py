"""A study as a folder of files, and back."""

import json
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from marketsim._base.files import whole_folder
from marketsim._base.json_values import plain
from marketsim._experiments.findings import Findings, Setup
from marketsim._reports.studies.page import report
from marketsim._reports.studies.repeat import SCENARIO_FILE
from marketsim._reports.studies.verdict import verdict
from marketsim._saving.folders import opened, write_description, write_table
from marketsim._saving.runs import read_market, write_market
from marketsim._scenarios.keys import as_toml

STUDY_FILE = "study.json"
REPORT_FILE = "report.html"


def save_study(found: Findings, path: str | Path) -> Path:
    """Write the report, the tables and the scenario. Return where the report is."""
    page = report(found)
    with whole_folder(path) as folder:
        (folder / REPORT_FILE).write_text(page, encoding="utf-8")
        write_table(found.table.reset_index(), folder, "table")
        for name in ("runs", "who_pays", "failures", "trials"):
            if (table := getattr(found, name)) is not None and len(table):
                write_table(table, folder, name)
        if found.scenario is not None:
            (folder / SCENARIO_FILE).write_text(as_toml(found.scenario), encoding="utf-8")
        for number, png in enumerate(found.drawn.values()):
            (folder / _picture_name(number)).write_bytes(png)
        content = {
            "verdict": verdict(found),
            "best": found.best,
            "parameters": _objects_as_text(found.parameters),
            "setup": _objects_as_text(asdict(found.setup)),
            "notes": found.notes,
            "pictures": list(found.drawn),
            "market": write_market(found.market, folder),
            "scenario": found.scenario,
        }
        write_description(folder, STUDY_FILE, content)
    return Path(path) / REPORT_FILE


def load_study(folder: Path) -> Findings:
    """The study that `save_study` wrote. It needs none of the files or code that the study used."""
    with opened(folder, STUDY_FILE) as description:
        setup = Setup(**description["setup"])
        tables = {
            name: pd.read_parquet(folder / f"{name}.parquet")
            for name in ("table", "runs", "who_pays", "failures", "trials")
            if f"{name}.parquet" in description["sha256"]
        }
        no_failures = pd.DataFrame(columns=[*setup.keys, "replication", "error", "traceback"])
        files = {
            title: folder / _picture_name(n) for n, title in enumerate(description["pictures"])
        }
        found = Findings(
            table=tables["table"].set_index(setup.keys),
            runs=tables["runs"],
            who_pays=tables["who_pays"],
            failures=tables.get("failures", no_failures),
            best=description["best"],
            setup=setup,
            market=read_market(description["market"], folder),
            scenario=description["scenario"],
            notes=list(description["notes"]),
            parameters=dict(description["parameters"]),
            trials=tables.get("trials"),
            drawn={title: file.read_bytes() for title, file in files.items() if file.is_file()},
        )
        verdict(found)  # A description that does not fit its tables fails here, as damage.
        return found


def _objects_as_text(value: object) -> object:
    """A user's own strategy can be swept over anything, such as functions."""
    return json.loads(json.dumps(plain(value), default=str))


def _picture_name(number: int) -> str:
    return f"example-{number + 1}.png"
