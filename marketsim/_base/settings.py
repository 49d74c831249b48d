"""`key=value` settings, as typed on a command line."""

import re
import tomllib
from typing import Any

from marketsim._base.errors import InputError

_COMMA_BEFORE_KEY = re.compile(r",(?=\s*\w+\s*=)")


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
        value = tomllib.loads(f"value = {text.lower() if text in ('True', 'False') else text}")
    except (tomllib.TOMLDecodeError, RecursionError):
        return float(text) if re.fullmatch(r"-?(\.\d+|\d+\.)", text) else text
    # Dates stay as typed, for the reader of times to interpret.
    return text if hasattr(value["value"], "isoformat") else value["value"]


def setting_text(value: object) -> str:
    """A plain value as `parse_value` reads it back."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)
