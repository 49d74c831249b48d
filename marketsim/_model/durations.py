"""Lengths of time that are fixed or drawn: patience, or the length of a game."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.checks import non_negative
from marketsim._base.errors import InputError, refuse_unknown_keys, unknown_name

DurationSpec = float | Mapping[str, Any]

_PARAMETERS = {
    "exponential": ("mean",),
    "uniform": ("low", "high"),
    "lognormal": ("median", "sigma"),
}


@dataclass(frozen=True)
class Duration:
    """A distribution's name, or "fixed", and its parameters."""

    distribution: str
    parameters: tuple[float, ...]

    @classmethod
    def parse(cls, key: str, spec: DurationSpec) -> "Duration":
        """From a number, or a table such as `{"distribution": "exponential", "mean": 60}`."""
        if not isinstance(spec, Mapping):
            return cls("fixed", (non_negative(key, spec),))
        distribution = str(spec.get("distribution"))
        if distribution not in _PARAMETERS:
            raise unknown_name(f"{key}.distribution", distribution, _PARAMETERS)
        names = _PARAMETERS[distribution]
        refuse_unknown_keys(f"{key} key", spec, (*names, "distribution"))
        values = tuple(non_negative(f"{key}.{name}", spec.get(name)) for name in names)
        if distribution == "uniform" and values[0] > values[1]:
            raise InputError(f"{key}.low must not be above {key}.high.")
        return cls(distribution, values)

    def __str__(self) -> str:
        if self.distribution == "fixed":
            return f"{self.parameters[0]:g}"
        names = _PARAMETERS[self.distribution]
        values = ", ".join(f"{n} {v:g}" for n, v in zip(names, self.parameters, strict=True))
        return f"a random time ({self.distribution}, {values})"

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """`count` values. Drawing more later values does not change the earlier ones."""
        first, last = self.parameters[0], self.parameters[-1]
        match self.distribution:
            case "exponential":
                return rng.exponential(first, count)
            case "uniform":
                return rng.uniform(first, last, count)
            case "lognormal":
                return first * rng.lognormal(0, last, count)
        return np.full(count, first)
