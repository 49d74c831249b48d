"""The words of a column's label, and the unit of time that it names."""

import re
import unicodedata

UNITS = {
    "s": (1.0, "seconds"),
    "ms": (1e-3, "milliseconds"),
    "us": (1e-6, "microseconds"),
    "ns": (1e-9, "nanoseconds"),
    "min": (60.0, "minutes"),
    "h": (3600.0, "hours"),
}
_SPELLINGS = {
    "s": "s sec secs seconds",
    "ms": "ms msec millis milliseconds",
    "us": "us μs micros microseconds",
    "ns": "ns nanos nanoseconds",
    "min": "min mins minutes",
    "h": "h hr hrs hours",
}
UNIT_OF_WORD = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def words(label: str) -> list[str]:
    """The words of a label in lower case: 'joinTime (ms)' has join, time and ms."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=UTC)", " ", unicodedata.normalize("NFKC", label))
    return re.findall(r"[^\W_]+", spaced.casefold())


def plain_name(label: str) -> str:
    """The label without case, spaces or punctuation."""
    return "".join(words(label))


def unit_in(label: str) -> str | None:
    """The unit of time with which the label ends, if it does."""
    parts = words(label)
    return UNIT_OF_WORD.get(parts[-1]) if len(parts) > 1 else None
