"""The scenarios and the data that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_IN_WHEEL = _PACKAGE / "_named_scenarios"
FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent / "scenarios"

SHIPPED = "marketsim:"
"""Begins the name of a data file that ships with the package, so that copies find it anywhere."""


def scenario_files() -> dict[str, Path]:
    """Each named scenario's file."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}


def data_path(name: str) -> Path:
    """Where the file that a scenario names is."""
    return FOLDER / "data" / name.removeprefix(SHIPPED) if name.startswith(SHIPPED) else Path(name)
