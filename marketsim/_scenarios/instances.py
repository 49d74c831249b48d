"""The hard instances of the papers: the `[instance]` table of a scenario."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from marketsim._agents.adversary import Adversary
from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError, unknown_name
from marketsim._base.limits import MAX_REQUESTS
from marketsim._scenarios.keys import Keys
from marketsim._scenarios.lower_bound import LowerBoundSource
from marketsim._scenarios.sections import Positive, Section, validated
from marketsim._scenarios.source import Source

_Rounds = Annotated[int, Field(strict=True, ge=1, le=MAX_REQUESTS // 4)]
_Switch = Annotated[bool, Field(strict=True)]

_ONE_POINT = {"kind": "finite", "matrix": [[0.0]]}
_JUST_UNDER = 1 - 1e-6


def build_instance(keys: Keys) -> tuple[Source, Keys]:
    """The instance that `keys["name"]` names, and the `[space]` and `[market]` keys it needs."""
    name = str(keys.get("name"))
    if name not in _INSTANCES:
        raise unknown_name("instance.name", name, _INSTANCES)
    return validated(_INSTANCES[name], keys, "instance").build()


class _Instance(Section, ABC):
    name: str

    @abstractmethod
    def build(self) -> tuple[Source, Keys]: ...


class _GreedyDual(_Instance):
    """Bienkowski, Kraska, Liu and Schmidt, Theorem 11."""

    pairs: Annotated[_Rounds, Field(multiple_of=2)] = 40
    two_sided: _Switch = False

    def build(self) -> tuple[Source, Keys]:
        table = _at_every_point(_quick_succession(self.pairs, 1 / self.pairs), 2)
        if self.two_sided:
            table["side"] = np.resize([1, -1, -1, 1], len(table))
        return Source(table), {"space": _two_points(2.0), "market": {"two_sided": self.two_sided}}


class _GreedyDualK(_Instance):
    """Kakimura and Nakayoshi, Theorem 4.1."""

    group_size: Annotated[int, Field(strict=True, ge=2, le=1000)] = 4
    repeats: _Rounds = 3

    def build(self) -> tuple[Source, Keys]:
        size = self.group_size
        requests = self.repeats * size**2
        if requests > MAX_REQUESTS:
            raise InputError(
                f"instance.repeats × instance.group_size² is {requests:,} requests, above the "
                f"limit of {MAX_REQUESTS:,}."
            )
        table = _at_every_point(_quick_succession(requests // size, 1 / requests), size)
        keys = {"space": {"kind": "line"}, "market": {"group_size": size}}
        return Source(table.rename(columns={"point": "x"})), keys


class _Hemisphere(_Instance):
    """Azar and Jacob Fanani, Appendix A. The limits keep each gap's margin above rounding."""

    doublings: Annotated[int, Field(strict=True, ge=0, le=16)] = 6
    epsilon: Annotated[Positive, Field(le=1000)] = 1.0
    two_sided: _Switch = False

    def build(self) -> tuple[Source, Keys]:
        times = np.array([0.0, 1.0])
        for _ in range(self.doublings):
            span = times[-1]
            times = np.concatenate([times, times + span + _JUST_UNDER * span / (1 + self.epsilon)])
        table = _at_every_point(times, 1)
        if self.two_sided:
            table["side"] = np.resize([1, -1], len(table))
        return Source(table), {"space": _ONE_POINT, "market": {"two_sided": self.two_sided}}


class _MemorylessSlow(_Instance):
    """Emek, Shapiro and Wang, Theorem 3, against a rate below 1."""

    rounds: _Rounds = 100
    pause: Positive = 100.0

    def build(self) -> tuple[Source, Keys]:
        return Source(_at_every_point(self._times(), 2)), {"space": _two_points(1.0)}

    def _times(self) -> Floats:
        return self.pause * np.arange(self.rounds, dtype=np.float64)


class _MemorylessFast(_MemorylessSlow):
    """The same theorem, against a rate above 1."""

    epsilon: Positive = 0.05

    def _times(self) -> Floats:
        starts = (self.pause + self.epsilon) * np.arange(self.rounds)
        return np.column_stack([starts, starts + self.epsilon]).ravel()


class _Adversary(_Instance):
    """Emek, Shapiro and Wang, Theorem 2."""

    rounds: _Rounds = 10
    delta: Annotated[Positive, Field(ge=1e-4)] = 0.1
    bot: _Switch = False

    def build(self) -> tuple[Source, Keys]:
        source = Source(_at_every_point(np.zeros(0), 1))
        source.agents = partial(Adversary, self.rounds, self.delta)
        if self.bot:
            return source, {"space": _ONE_POINT, "market": {"penalty": 0.5}}
        return source, {"space": _two_points(1.0)}


class _LowerBound(_Instance):
    """Ashlagi et al., section 3."""

    thinning: Annotated[int, Field(strict=True, ge=2, le=22, multiple_of=2)] = 8
    two_sided: _Switch = False

    def build(self) -> tuple[Source, Keys]:
        keys = {"space": {"kind": "line"}, "market": {"two_sided": self.two_sided}}
        return LowerBoundSource(self.thinning, self.two_sided), keys


_INSTANCES: dict[str, type[_Instance]] = {
    "greedy-dual": _GreedyDual,
    "greedy-dual-k": _GreedyDualK,
    "hemisphere": _Hemisphere,
    "memoryless-slow": _MemorylessSlow,
    "memoryless-fast": _MemorylessFast,
    "adversary": _Adversary,
    "lower-bound": _LowerBound,
}


def _two_points(distance: float) -> Keys:
    return {"kind": "finite", "matrix": [[0.0, distance], [distance, 0.0]]}


def _quick_succession(count: int, epsilon: float) -> Floats:
    """The first `count` of 0, 1 + ε, 1 + 3ε, 1 + 5ε and so on."""
    return np.append(0.0, 1 + epsilon * np.arange(1, 2 * count - 2, 2))


def _at_every_point(times: Floats, points: int) -> pd.DataFrame:
    return pd.DataFrame(
        {"time": np.repeat(times, points), "point": np.tile(np.arange(points), len(times))}
    )
