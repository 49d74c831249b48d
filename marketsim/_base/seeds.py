"""Independent random streams from one seed."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from marketsim._base.checks import whole_number


class Stream(IntEnum):
    """What a stream is for. The numbers fix every seeded result, so they never change."""

    ARRIVALS = 0
    PATIENCE = 1
    STRATEGY = 2
    AGENTS = 3
    FORECAST = 4


@dataclass(frozen=True)
class Seed:
    """The randomness of one replication."""

    seed: int = 0
    replication: int = 0

    def __post_init__(self) -> None:
        whole_number("seed", self.seed)
        whole_number("replication", self.replication)

    def generator(self, stream: Stream, *branch: int) -> np.random.Generator:
        """A fresh generator, independent of every other replication, stream and branch."""
        key = (self.replication, int(stream), *branch)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
