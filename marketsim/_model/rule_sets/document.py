"""A rule set's JSON: reading the file, and its values with errors that give their path."""

import json
import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from marketsim._base.errors import InputError, unknown_name

_STRING = r'("(?:[^"\\\n]|\\.)*")'
_COMMENT = re.compile(rf"{_STRING}|//[^\n]*|/\*.*?\*/", re.DOTALL)
_LAST_COMMA = re.compile(rf"{_STRING}|,(?=\s*[\]}}])")


def read_document(path: Path) -> Any:
    """The JSON in a file, which may have comments, or be the service's description of a set."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read it: {error.strerror or error}.") from error
    document = _parse(data.decode(json.detect_encoding(data), "replace"))
    described = document.get("RuleSets", [document]) if isinstance(document, dict) else None
    match described:
        case [{"RuleSetBody": str(body)}] | [{"RuleSet": {"RuleSetBody": str(body)}}]:
            return _parse(body)
        case [_, _, *_]:
            raise InputError(f"RuleSets: it holds {len(described)} rule sets. Keep one.")
    return document


def _parse(text: str) -> Any:
    for extra in (_COMMENT, _LAST_COMMA):
        # Blanks of the same shape keep the lines and columns of errors right.
        text = extra.sub(lambda found: found[1] or re.sub(r"[^\n]", " ", found[0]), text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: this is not JSON ({error.msg})."
        ) from None
    except RecursionError:
        raise InputError("It is nested too deeply to be a rule set.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found and found[key] != value:
            raise InputError(f"'{key}' is given twice in one object, with different values.")
        found[key] = value
    return found


def as_number(value: object) -> float | None:
    """A finite number, which real files also write as text; or None."""
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            return float(value) if math.isfinite(float(value)) else None
    return None


@dataclass(frozen=True)
class Node:
    """A JSON object and its path, such as `rules[2]`."""

    data: Mapping[str, Any]
    path: str = ""
    moved: Mapping[str, str] = field(default_factory=dict)
    """The paths of the values that an expansion has replaced."""

    def __post_init__(self) -> None:
        if not isinstance(self.data, Mapping):
            raise InputError(f"{self.path or 'The top level'}: must be an object, in {{ }}.")

    def __contains__(self, key: str) -> bool:
        return self.data.get(key) is not None

    def path_of(self, key: str) -> str:
        return self.moved.get(key) or f"{self.path}.{key}".lstrip(".")

    def error(self, key: str, cause: object) -> InputError:
        return InputError(f"{self.path_of(key)}: {str(cause).rstrip('.')}.")

    def expanded(self, key: str, step: "Node") -> "Node":
        """A copy in which `key` has the step's value."""
        moved = {**self.moved, key: step.path_of("value")}
        return replace(self, data={**self.data, key: step.value("value")}, moved=moved)

    def only(self, *keys: str) -> None:
        for key in self.data:
            if key not in keys and key != "description":
                raise self.error(key, unknown_name("key", key, keys))

    def value(self, key: str) -> Any:
        if key not in self:
            raise self.error(key, "is missing")
        return self.data[key]

    def text(self, key: str) -> str:
        value = self.value(key)
        if not isinstance(value, str) or not value.strip():
            raise self.error(key, f"must be text, not {value!r:.60}")
        return value

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        value = self.text(key) if default is None or key in self else default
        if value not in choices:
            raise self.error(key, unknown_name("value", value, choices))
        return value

    def number(self, key: str, default: float | None = None) -> float:
        if default is not None and key not in self:
            return default
        number = as_number(self.value(key))
        if number is None or number < 0:
            raise self.error(key, f"must be a number, 0 or more, not {self.data[key]!r:.60}")
        return number

    def count(self, key: str, default: int | None = None) -> int:
        number = self.number(key, default)
        if number != int(number):
            raise self.error(key, f"must be a whole number, not {number:g}")
        return int(number)

    def child(self, key: str) -> "Node":
        return Node(self.data[key] if key in self else {}, self.path_of(key))

    def children(self, key: str) -> list["Node"]:
        items = self.data[key] if key in self else []
        if not isinstance(items, list):
            raise self.error(key, "must be a list, in [ ]")
        return [Node(item, f"{self.path_of(key)}[{index}]") for index, item in enumerate(items)]

    def named(self, key: str) -> dict[str, "Node"]:
        """The children by their `name`, which must be unique."""
        nodes: dict[str, Node] = {}
        for node in self.children(key):
            if nodes.setdefault(node.text("name"), node) is not node:
                raise node.error("name", f"'{node.text('name')}' is used twice")
        return nodes
