"""Limits on a study's figures, such as `p95_wait<=30` or `p95_wait[role=tank]<=60`."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._base.settings import setting_text
from marketsim._experiments.statistics.intervals import ERROR_RATE, estimate

LimitsLike = str | Sequence[str] | None

_FORM = re.compile(
    r"\s*(?P<figure>\w+(\[[^\[\]]+\])?)\s*(?P<sign>[<>])=?\s*"
    r"(?P<bound>-?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?)\s*(?P<unit>%|s|)\s*"
)
_COMMA = re.compile(r",(?![^\[]*\])")
"""One that is not within brackets."""


@dataclass(frozen=True)
class Limit:
    """A bound on the mean, over replications, of one figure."""

    figure: str
    is_upper: bool
    bound: float

    def __str__(self) -> str:
        return f"{self.figure}{'<=' if self.is_upper else '>='}{setting_text(self.bound)}"

    def with_margin(self, requests: int) -> "Limit":
        """Tighter by about the chance gap between two samples of `requests`, 19 times in 20."""
        of_share = is_share(self.figure)
        spread = math.sqrt(self.bound * (1 - self.bound)) if of_share else abs(self.bound)
        margin = 2.5 * spread / math.sqrt(requests)
        bound = max(self.bound - margin, 0.0) if self.is_upper else self.bound + margin
        return replace(self, bound=min(bound, 1.0) if of_share else bound)

    def excess(self, samples: Floats, cautious: bool) -> float:
        """How far past the bound the mean is, relative to the bound; at most 0 if it is met.

        If `cautious`, the worse end of a one-sided 95% interval stands for the mean.
        """
        mean, low, high = estimate(samples, 2 * ERROR_RATE)
        value = (high if self.is_upper else low) if cautious and not math.isnan(low) else mean
        excess = (value - self.bound if self.is_upper else self.bound - value) / (
            abs(self.bound) or 1
        )
        return math.inf if math.isnan(excess) else excess


def is_share(figure: str) -> bool:
    """Whether a figure runs from 0 to 1."""
    return figure.partition("[")[0].endswith(("_share", "utilisation", "_chance"))


def worst_group(figure: str, means: Mapping[str, float]) -> str | None:
    """For a figure such as `p95_wait[role]`, the worst of `p95_wait[role=tank]` and its like."""
    prefix, sign = f"{figure[:-1]}=", -1 if figure.startswith("served_share") else 1
    own = [name for name, mean in means.items() if name.startswith(prefix) and not math.isnan(mean)]
    return max(own, key=lambda name: sign * means[name], default=None)


def parse_limits(limits: LimitsLike) -> list[Limit]:
    """The limits in one text or several."""
    texts = [limits] if isinstance(limits, str) or not isinstance(limits, Iterable) else limits
    parts = [part for text in texts for part in _COMMA.split(str(text))]
    return [] if limits is None else list(map(_parse, parts))


def worst_excess(limits: Iterable[Limit], figures: Mapping[str, Floats], cautious: bool) -> float:
    """The largest `Limit.excess`; 0 if all limits are met."""
    nothing = np.zeros(0)
    return max([0.0, *(x.excess(figures.get(x.figure, nothing), cautious) for x in limits)])


def _parse(text: str) -> Limit:
    parts = _FORM.fullmatch(text.replace("≤", "<=").replace("≥", ">="))
    if parts is None:
        raise InputError(f"'{text}' is not a limit such as p95_wait<=30 or served_share>=0.95.")
    bound = float(parts["bound"]) / (100 if parts["unit"] == "%" else 1)
    if is_share(parts["figure"]) and not 0 <= bound <= 1:
        raise InputError(f"In '{text}', a share is from 0 to 1. Write 0.95 or 95%.")
    return Limit(parts["figure"], parts["sign"] == "<", bound)
