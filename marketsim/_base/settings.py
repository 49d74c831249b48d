"""`key=value` settings, as typed on a command line."""

import re
import tomllib
from typing import Any

from marketsim._base.errors import InputError
from marketsim._base.limits import MAX_NESTING

_COMMA_BEFORE_KEY = re.compile(r",(?=\s*\w+\s*=)")
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"\.(?:{_KEY_PART}\.){{{MAX_NESTING}}}")


def parse_toml(text: str) -> dict[str, Any]:
    """The table in a TOML document, or a `ValueError` that says what is wrong with it."""
    # The parser's memory grows with the square of a key's parts.
    if found := _DEEP_KEY.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise ValueError(f"a key has more than {MAX_NESTING} parts (at line {line})")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("its values are nested too deeply") from None


def parse_setting(text: str) -> tuple[str, Any]:
    """The key and the value of `key=value`."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"'{text}' is not of the form key=value.")
    return key.strip(), parse_value(value)


def parse_settings(text: str) -> dict[str, Any]:
    """The settings in `key=value,key=value`."""
    return dict(map(parse_setting, _COMMA_BEFORE_KEY.split(text))) if text else {}


def parse_value(text: str) -> Any:
    """A TOML value, a number such as `.5`, `none`, or else the text itself."""
    text = text.strip()
    if text.lower() == "none":
        return None
    try:
        value = parse_toml(f"value = {text.lower() if text in ('True', 'False') else text}")
    except ValueError:
        return float(text) if re.fullmatch(r"-?(\.\d+|\d+\.)", text) else text
    # Dates stay as typed, for the reader of times to interpret.
    return text if hasattr(value["value"], "isoformat") else value["value"]


def setting_text(value: object) -> str:
    """A plain value as `parse_value` reads it back."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)
