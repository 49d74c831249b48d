"""Checks of single numbers, with errors that name the key."""

import math
from numbers import Integral, Real

from marketsim._base.errors import InputError


def non_negative(key: str, value: object) -> float:
    """`value` as a finite float of at least 0."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{key} must be a finite number, 0 or more, not {value!r}.")
    return float(value)


def positive(key: str, value: object) -> float:
    """`value` as a finite float above 0."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{key} must be a finite number above 0, not {value!r}.")
    return float(value)


def whole_number(key: str, value: object, least: int = 0, most: int | None = None) -> int:
    """`value` as an int from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{key} must be a whole number, {least} or more, not {value!r}.")
    if most is not None and int(value) > most:
        raise InputError(f"{key} is {int(value):,}, above the limit of {most:,}.")
    return int(value)
