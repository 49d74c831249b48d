"""What every source of arrivals provides."""

from collections.abc import Callable, Mapping

import pandas as pd

from marketsim._base.seeds import Seed
from marketsim._engine.agents import Agents

AgentMaker = Callable[[], Agents]


class Source:
    """A fixed table of arrivals; subclasses draw theirs."""

    is_random = False
    """Whether the arrivals differ from seed to seed."""

    notes: tuple[str, ...] = ()

    set_aside: Mapping[str, int] = {}
    """For a log, how many rows or trip ends were left out for each reason."""

    agents: AgentMaker | None = None
    """For an adversary, who makes up the arrivals as the run goes."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table

    def arrivals(self, seed: Seed) -> pd.DataFrame:
        return self.table

    def pilot(self, seed: Seed) -> pd.DataFrame | None:
        """Other arrivals at the same rates, where the rates are known."""
        return None
