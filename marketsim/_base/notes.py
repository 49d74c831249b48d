"""Notes are plain sentences. One that casts doubt on the figures is a warning, shown first."""

from collections.abc import Iterable

_WARNING = "Warning: "


def warning(sentence: str) -> str:
    """A note that leads every output. Give the cause and the cure."""
    return _WARNING + sentence


def warnings_in(notes: Iterable[str]) -> list[str]:
    """The notes that `warning` made."""
    return [note for note in notes if note.startswith(_WARNING)]


def without_warnings(notes: Iterable[str]) -> list[str]:
    """The other notes."""
    return [note for note in notes if not note.startswith(_WARNING)]
