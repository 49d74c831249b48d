"""A study as a folder of files, and back."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from marketsim._base.files import check_folder, saved_file, whole_folder
from marketsim._base.json_values import plain
from marketsim._base.manifests import is_plain_file
from marketsim._experiments.naming import code_to_copy
from marketsim._experiments.study import Study, row_keys
from marketsim._model.market import Market
from marketsim._reports.studies.page import EXPLORER_FILE, report
from marketsim._reports.studies.repeat import SCENARIO_FILE, ZONES_FILE
from marketsim._reports.studies.verdict import verdict
from marketsim._saving.folders import opened, write_description, write_table
from marketsim._saving.markets import RULE_SET_FILE, read_market, write_market
from marketsim._scenarios.keys import as_toml, relative_paths

STUDY_FILE = "study.json"
REPORT_FILE = "report.html"
TUNED_RULE_SET_FILE = "tuned_rule_set.json"

_TABLES = ("table", "runs", "who_pays", "failures", "trials")


def check_study_folder(path: str | Path, market: Market) -> None:
    """Raise now what saving a study there would raise after all its runs."""
    tables = [f"{name}.{kind}" for name in _TABLES for kind in ("csv", "parquet")]
    files = [STUDY_FILE, REPORT_FILE, SCENARIO_FILE, ZONES_FILE, EXPLORER_FILE, "space.npz"]
    files += [RULE_SET_FILE, TUNED_RULE_SET_FILE] if market.rule_set else []
    check_folder(path, [*files, *tables, "example-[0-9].png"])


def save_study(study: Study, path: str | Path) -> Path:
    """Write the report, the tables and the scenario. Return where the report is."""
    page = report(study)
    with whole_folder(path) as folder:
        (folder / REPORT_FILE).write_text(page, encoding="utf-8")
        write_table(study.table.reset_index(), folder, "table")
        for name in _TABLES[1:]:
            if (table := getattr(study, name)) is not None and len(table):
                write_table(table, folder, name)
        if study.scenario is not None:
            keys = relative_paths(study.scenario, Path(path))
            keys |= {"rule_set": RULE_SET_FILE} if study.market.rule_set else {}
            (folder / SCENARIO_FILE).write_text(as_toml(keys), encoding="utf-8")
        for number, png in enumerate(study.drawn.values()):
            (folder / _picture_name(number)).write_bytes(png)
        if "rule_set" in study.tuning:
            text = json.dumps(study.tuning["rule_set"], indent=2, ensure_ascii=False)
            (folder / TUNED_RULE_SET_FILE).write_text(text + "\n", encoding="utf-8")
        if study.explorer:
            (folder / EXPLORER_FILE).write_text(study.explorer, encoding="utf-8")
        if study.zones:
            (folder / ZONES_FILE).write_text(_as_geojson(study.zones), encoding="utf-8")
        for name, source in code_to_copy(study.code, Path(path)).items():
            (folder / name).write_bytes(source)
        content = {
            "verdict": verdict(study),
            "best": study.best,
            "parameters": _objects_as_text(study.parameters),
            "setup": _objects_as_text(study._asked()),
            "notes": study.notes,
            "pictures": list(study.drawn),
            "code": list(study.code),
            "has_zones": bool(study.zones),
            "has_explorer": bool(study.explorer),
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
            name: pd.read_parquet(saved_file(folder, f"{name}.parquet"))
            for name in _TABLES
            if f"{name}.parquet" in description["sha256"]
        }
        no_failures = pd.DataFrame(columns=[*keys, "replication", "error", "traceback"])
        files = {
            title: saved_file(folder, _picture_name(n))
            for n, title in enumerate(description["pictures"])
        }
        code = [saved_file(folder, Path(name).name) for name in description.get("code", ())]
        zones = _text(folder, ZONES_FILE) if description.get("has_zones") else None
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
            code={file.name: file.read_bytes() for file in code if is_plain_file(file)},
            zones=_read_zones(zones) if zones else {},
            explorer=_text(folder, EXPLORER_FILE) if description.get("has_explorer") else None,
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


def _as_geojson(zones: dict[str, Any]) -> str:
    from shapely.ops import orient

    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": orient(own).__geo_interface__}
        for name, own in zones.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))


def _text(folder: Path, name: str) -> str | None:
    file = saved_file(folder, name)
    return file.read_text(encoding="utf-8") if is_plain_file(file) else None


def _read_zones(text: str) -> dict[str, Any]:
    from shapely import from_geojson

    features = json.loads(text)["features"]
    shapes = from_geojson([json.dumps(own["geometry"]) for own in features], on_invalid="ignore")
    pairs = zip(features, shapes, strict=True)
    return {own["properties"]["name"]: shape for own, shape in pairs if shape is not None}


def _objects_as_text(value: object) -> object:
    """A user's own strategy can be swept over anything, such as functions."""
    return json.loads(json.dumps(plain(value), default=str))


def _picture_name(number: int) -> str:
    return f"example-{number + 1}.png"
