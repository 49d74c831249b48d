"""The errors that users see."""

import difflib
import re
from collections.abc import Iterable

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """`text` without what a terminal would take for an instruction."""
    return _CONTROL_CHARACTERS.sub("?", text)


class InputError(ValueError):
    """Bad input. The message names the file, row or key, and says what would be accepted."""

    def __str__(self) -> str:
        return printable(super().__str__())


class StrategyError(InputError):
    """A strategy gave an answer that the rules of the market forbid."""


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = sorted(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none."
    return InputError(f"Unknown {what} '{name}'.{hint} {choices}")


def refuse_unknown_keys(what: str, keys: Iterable[object], known: Iterable[str]) -> None:
    """Raise `unknown_name` for the first of `keys` that is not `known`."""
    names = list(known)
    for key in keys:
        if key not in names:
            raise unknown_name(what, key, names)
