"""`marketsim list` and `marketsim show`."""

import tomllib

from marketsim._base.errors import unknown_name
from marketsim._base.settings import setting_text
from marketsim._cli import terminal
from marketsim._scenarios.named import scenario_files
from marketsim._strategies.catalogue import CATALOGUE
from marketsim._strategies.lookup import make_strategy, parameters_of


def print_lists(as_json: bool) -> None:
    """Each scenario's description, and each strategy's rule, markets, parameters and source."""
    scenarios = {
        name: tomllib.loads(path.read_text(encoding="utf-8"))["description"]
        for name, path in scenario_files().items()
    }
    strategies = {
        name: {
            "rule": entry.rule,
            "markets": entry.markets,
            "parameters": parameters_of(make_strategy(name)),
            "guarantee": entry.guarantee,
            "source": entry.source,
        }
        for name, entry in CATALOGUE.items()
    }
    if as_json:
        terminal.as_json({"scenarios": scenarios, "strategies": strategies})
        return
    terminal.table([["Scenario", ""], *map(list, scenarios.items())], text_columns=2)
    rows = [["Strategy", ""]]
    for name, entry in CATALOGUE.items():
        defaults = parameters_of(make_strategy(name)).items()
        parameters = ", ".join(f"{key}={setting_text(value)}" for key, value in defaults)
        rows.append(
            [
                name,
                f"{entry.rule}\nMarkets: {entry.markets}\nParameters: {parameters or 'none'}\n"
                f"Guarantee: {entry.guarantee}\nSource: {entry.source}\n",
            ]
        )
    terminal.table(rows, text_columns=2)


def print_scenario(name: str) -> None:
    """The file, comments and all."""
    files = scenario_files()
    if name not in files:
        raise unknown_name("scenario", name, files)
    print(files[name].read_text(encoding="utf-8"), end="")
