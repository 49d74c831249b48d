"""From a command's argument and flags to a plan."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from marketsim._base.errors import InputError
from marketsim._base.machine_code import on_compile
from marketsim._base.settings import parse_setting
from marketsim._cli import terminal
from marketsim._cli.flags import ScenarioFlags
from marketsim._cli.log_flags import LogFlags
from marketsim._scenarios.keys import read_keys
from marketsim._scenarios.named import scenario_files
from marketsim._scenarios.plan import Plan

on_compile.append(terminal.say_compiling)


def open_source(source: str, changes: ScenarioFlags, log: LogFlags) -> Plan:
    """A named scenario, a scenario file, or the replay of any other file."""
    path = Path(source)
    is_log = path.suffix.lower() not in ("", ".toml") or (path.is_file() and not path.suffix)
    if is_log and source not in scenario_files():
        return open_log(source, changes, log)
    log_keys = {f"log.{name}": value for name, value in _log_options(log).items()}
    keys = read_keys(source)
    if log_keys and "log" not in keys:
        flag = (
            next(iter(log_keys)).removeprefix("log.").replace("_", "-").replace("columns", "column")
        )
        raise InputError(f"--{flag} is for logs. To change a scenario's keys, use --set key=value.")
    # Streets have their own speeds, so a fleet's metres a second no longer apply.
    street_speed = {"fleet.speed": None} if changes.streets and "fleet" in keys else {}
    return Plan.load(source, log_keys | street_speed | _overrides(changes))


def open_log(file: str, changes: ScenarioFlags, log: LogFlags) -> Plan:
    """The replay of a log."""
    if Path(file).suffix.lower() == ".toml" or file in scenario_files():
        raise InputError(f"{file} is a scenario, not a log. Try: marketsim run {file}")
    return Plan.from_log(file, _log_options(log), _overrides(changes))


def _log_options(log: LogFlags) -> dict[str, Any]:
    options = {name: value for name, value in asdict(log).items() if value is not None}
    for text in log.columns or ():
        if "=" not in text:
            raise InputError(f"--column takes role=name, such as time=joined, not '{text}'.")
    if log.columns:
        options["columns"] = dict(text.split("=", 1) for text in log.columns)
    return options


def _overrides(changes: ScenarioFlags) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    if changes.streets is not None:
        # Distance becomes seconds of driving, so a cost for each metre no longer applies.
        overrides["space"] = {"kind": "streets", "file": changes.streets}
        overrides["market.distance_cost"] = 1.0
    if changes.fleet is not None:
        overrides["fleet.size"] = changes.fleet
    if changes.seats is not None:
        overrides["fleet.seats"] = changes.seats
    if changes.rule_set is not None:
        overrides["rule_set"] = changes.rule_set
    return overrides | dict(map(parse_setting, changes.settings or ()))
