"""The parameters that a tuning searches, and over what."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from marketsim._base.errors import InputError, refuse_unknown_keys
from marketsim._model.market import Market
from marketsim._strategies.lookup import name_of, parameters_of
from marketsim._strategies.strategy import Strategy

Ranges = Mapping[str, Sequence[Any]]
"""For each parameter, a tuple `(low, high)` or a list of choices."""
Setting = dict[str, Any]

_DIGITS = 3
_REACH_PAST_RANGE = 100.0
_AROUND_COST_SCALE = (1 / 200, 3.0)


@dataclass(frozen=True)
class Axis:
    """A numeric parameter. The search moves along its logarithm, if its range is positive."""

    name: str
    low: float
    high: float
    is_whole: bool = False
    is_firm: bool = True
    """A user's range is kept to. A strategy's own is a first guess, made for typical costs."""
    may_be_unset: bool = False

    def position(self, value: float) -> float:
        """Where `value` lies. A step of 1 is a large change on any axis."""
        return math.log(value) if self.low > 0 else 5 * (value - self.low) / (self.high - self.low)

    def value(self, position: float) -> float:
        """The value at `position`, rounded to what a person would type."""
        span = self.high - self.low
        exact = math.exp(position) if self.low > 0 else self.low + position * span / 5
        finer = max(0, round(math.log10(max(abs(self.low), abs(self.high)) / span)))
        value = float(f"{exact:.{_DIGITS + finer}g}")
        value = min(max(value, self.low), self.high) if self.is_firm else value
        return max(round(value), 1 if self.low > 0 else round(value)) if self.is_whole else value

    def span(self, cost_scale: float | None = None) -> tuple[float, float]:
        """The positions of its range; or of the range that it would have if it were a cost."""
        if cost_scale and not self.is_firm and not self.is_whole and self.low > 0:
            low, high = (cost_scale * factor for factor in _AROUND_COST_SCALE)
            return self.position(low), self.position(high)
        return self.position(self.low), self.position(self.high)

    def wide_span(self, cost_scale: float | None) -> tuple[float, float]:
        """Takes in both kinds of `span`."""
        ends = *self.span(), *self.span(cost_scale)
        return min(ends), max(ends)

    def bounds(self, cost_scale: float | None) -> tuple[float, float]:
        """The positions that the search stays within."""
        low, high = self.wide_span(cost_scale)
        reach = 0.0 if self.is_firm or self.low <= 0 else math.log(_REACH_PAST_RANGE)
        return low - reach, high + reach


def search_space(
    strategy: Strategy, ranges: Ranges | None, market: Market
) -> tuple[list[Axis], dict[str, list[Any]]]:
    """The numeric parameters and the choices: those in `ranges`, or else the strategy's own."""
    name = name_of(strategy)
    if ranges is not None and not isinstance(ranges, Mapping):
        raise InputError(f"ranges is a dict such as {{'period': (1, 60)}}, not {ranges!r}.")
    wanted: Ranges = ranges or strategy._tunable_in(market)
    if not wanted:
        raise InputError(
            f"Strategy '{name}' lists nothing to tune. "
            + (
                f"Give a range (--range KEY=LOW:HIGH) for: {', '.join(parameters_of(strategy))}."
                if parameters_of(strategy)
                else "It has no parameters."
            )
        )
    refuse_unknown_keys(f"{name} parameter", wanted, parameters_of(strategy))
    axes, choices = [], {}
    for key, span in wanted.items():
        if is_span(span):
            axes.append(_axis(strategy, key, span, is_firm=bool(ranges)))
        elif isinstance(span, list | tuple | range) and len(span):
            choices[key] = list(span)
        else:
            raise InputError(f"The range of {key} is (low, high) or a list of choices: {span!r}.")
    return axes, choices


def is_span(given: object) -> bool:
    """Whether it is a `(low, high)`."""
    if not isinstance(given, tuple) or len(given) != 2:
        return False
    return all(isinstance(end, Real) and not isinstance(end, bool) for end in given)


def _axis(strategy: Strategy, key: str, span: Sequence[float], is_firm: bool) -> Axis:
    low, high = map(float, span)
    if not -1e100 < low < high < 1e100:
        raise InputError(f"The range of {key} must run from low to high, not {low:g} to {high:g}.")
    declared = inspect.signature(type(strategy)).parameters[key]
    is_whole = declared.annotation in (int, "int", int | None, "int | None")
    return Axis(key, low, high, is_whole, is_firm, declared.default is None and not is_firm)
