"""A scenario's keys as nested dictionaries: read, overridden and written."""

import copy
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import tomli_w

from marketsim._base.errors import InputError, unknown_name
from marketsim._base.limits import MAX_NESTING
from marketsim._base.settings import parse_toml
from marketsim._base.text import read_text
from marketsim._base.version import FORMAT_VERSION, check_format_version
from marketsim._model.market import SIDE_NAMES
from marketsim._scenarios.named import SHIPPED, scenario_files

Keys = dict[str, Any]

_PATH_KEYS = {"path", "file", "boundary", "zones", "rule_set", "nodes"}
_NONE = "none"
_LIST_OF_NUMBERS = re.compile(r"\[\n((?: +[-+.\de]+,\n){1,8}) *\]")
"""A short one, which the TOML writer spreads over a line for each number."""


def read_keys(source: str | Path) -> Keys:
    """The keys of a named scenario or of a file, with its paths made absolute."""
    named = scenario_files()
    path = named.get(source, Path(source)) if isinstance(source, str) else source
    if not path.exists() and not path.suffix and len(path.parts) <= 1:
        raise unknown_name("scenario", source, named)
    text = read_text(path)
    try:
        keys = parse_toml(text)
    except ValueError as error:
        hint = "" if path.suffix == ".toml" else " For a log, use `marketsim replay`."
        raise InputError(f"{path} is not a valid scenario file: {error}.{hint}") from None
    check_format_version(keys.get("format_version", FORMAT_VERSION), path)
    # Format 2 only adds keys, so a file of format 1 is one of format 2 as it stands.
    return {"name": path.stem, **normalised(keys, path.parent), "format_version": FORMAT_VERSION}


def normalised(value: Any, folder: Path, key: str = "") -> Any:
    """A copy of plain values only, with "none" as None and with paths taken from `folder`."""
    return _copied(value, key, lambda path: (folder / path.expanduser()).absolute())


def relative_paths(keys: Keys, folder: Path) -> Keys:
    """A copy for a file in `folder`, with each path as it is seen from there."""

    def from_folder(path: Path) -> Path:
        try:
            return Path(os.path.relpath(path.resolve(), folder.resolve()))
        except ValueError:  # On another drive.
            return path

    return dict(_copied(keys, "", from_folder))


def _copied(value: Any, key: str, moved: Callable[[Path], Path], depth: int = 0) -> Any:
    if depth > MAX_NESTING:
        raise InputError(f"A scenario's keys are nested more than {MAX_NESTING} deep.")
    if isinstance(value, Mapping) and key == "rule_set":
        return copy.deepcopy(dict(value))  # A document in another format, with its own words.
    if isinstance(value, Mapping):
        # Below these, keys are a user's own names, which say nothing about their values.
        own_names = key in ("columns", "weights", "strategies")
        return {
            str(name): _copied(item, "columns" if own_names else str(name), moved, depth + 1)
            for name, item in value.items()
        }
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_copied(item, "", moved, depth + 1) for item in value]
    if isinstance(value, str) and value == _NONE and key not in ("name", "description"):
        return None
    is_in_a_python_file = key == "reposition" and ".py:" in str(value)
    if (key in _PATH_KEYS or is_in_a_python_file) and isinstance(value, str | PurePath):
        if "\0" in str(value):
            raise InputError(f"{key} is not a path: {value!r}.")
        return str(value if str(value).startswith(SHIPPED) else moved(Path(value)))
    return value


def overridden(keys: Keys, overrides: Mapping[str, Any]) -> Keys:
    """A copy with each dotted key, such as `market.penalty`, set to its value."""
    keys = copy.deepcopy(keys)
    for name, other in (("duration", "requests"), ("requests", "duration")):
        if overrides.get(name) is not None:
            keys.pop(other, None)  # Or the file's own end would silently cut the new one short.
    if overrides.get("rule_set") is not None and isinstance(keys.get("market"), dict):
        for name in ("group_size", "teams", "min_group_size"):
            keys["market"].pop(name, None)  # The rule set's teams decide these.
    for dotted, value in overrides.items():
        *sections, last = dotted.split(".")
        if len(sections) >= MAX_NESTING:
            raise InputError(f"The key '{dotted:.40}...' has more than {MAX_NESTING} parts.")
        _prepare(keys, sections, last)
        table: Any = keys
        for section in sections:
            if isinstance(table, list):
                table = table[_position(table, section, dotted)]
                continue
            if not isinstance(table.get(section), dict | list):
                table[section] = {}
            table = table[section]
        slot = _position(table, last, dotted) if isinstance(table, list) else last
        table[slot] = normalised(value, Path(), last)
    return keys


def _prepare(keys: Keys, sections: list[str], last: str) -> None:
    """Catch a mistyped stream, and keep the other side's value when one side's is set."""
    if len(sections) < 2 or not isinstance(table := keys.get(sections[0]), dict):
        return
    if sections[0] == "arrivals" and sections[1] not in table:
        raise unknown_name("stream of arrivals", sections[1], table)
    if sections[0] == "market" and [*sections, last][2] in SIDE_NAMES.values():
        shared = table.get(sections[1])
        if shared is not None and (not isinstance(shared, dict) or "distribution" in shared):
            table[sections[1]] = {side: copy.deepcopy(shared) for side in SIDE_NAMES.values()}


def _position(items: list[Any], text: str, dotted: str) -> int:
    if not re.fullmatch(r"[0-9]+", text) or int(text) >= len(items):
        raise InputError(f"In '{dotted}', '{text}' must be a position from 0 to {len(items) - 1}.")
    if not dotted.endswith(f".{text}") and not isinstance(items[int(text)], dict | list):
        raise InputError(f"'{dotted}' goes on past a plain value.")
    return int(text)


def with_defaults(keys: Keys, defaults: Keys) -> Keys:
    """`keys`, with what they leave out taken from `defaults`."""
    merged = dict(keys)
    for name, default in defaults.items():
        given: Any = keys.get(name, default)
        # A table of another kind or distribution shares no keys with the default one.
        is_same_kind = (
            isinstance(given, dict)
            and isinstance(default, dict)
            and all(
                given.get(k, default.get(k)) == default.get(k) for k in ("kind", "distribution")
            )
        )
        merged[name] = with_defaults(given, default) if is_same_kind else given
    return merged


def as_toml(keys: Keys) -> str:
    """The text of a file from which `read_keys` gives `keys` again."""
    version = {"format_version": FORMAT_VERSION}
    text = tomli_w.dumps(_without_none({**version, **keys, **version}))
    return _LIST_OF_NUMBERS.sub(lambda found: f"[{' '.join(found[1].split()).rstrip(',')}]", text)


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_none(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_without_none(item) for item in value]
    return _NONE if value is None else value
