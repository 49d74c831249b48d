"""One simulation, from its inputs to its record."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from marketsim._base.frames import find_column
from marketsim._base.seeds import Seed, Stream
from marketsim._engine.agents import Agents, Door
from marketsim._engine.clock import Clock
from marketsim._engine.ledger import Ledger
from marketsim._engine.matcher import Matcher
from marketsim._engine.run import Run
from marketsim._engine.sources import Progress, table_process
from marketsim._engine.tables import tables
from marketsim._model.market import Market
from marketsim._model.requests import Requests
from marketsim._strategies.lookup import check_fit, label_of, name_of
from marketsim._strategies.strategy import Forecast, Strategy

_OWN_RATES = "{} was told the arrival rates of this very table, which a live system would not know."


@dataclass(frozen=True)
class Simulation:
    """The inputs that every strategy meets in one replication."""

    market: Market
    arrivals: pd.DataFrame
    """The arrivals that do not depend on the strategy."""
    seed: Seed = field(default_factory=Seed)
    agents: Callable[[pd.DataFrame, Requests], Agents] | None = None
    """Makes the agents who post `arrivals` and the requests that follow from the matches."""
    pilot: Callable[[], pd.DataFrame | None] | None = None
    """Draws other arrivals at the same rates, for strategies that are told the rates."""
    notes: tuple[str, ...] = ()

    def requests(self) -> Requests:
        """`arrivals`, checked, with their patience drawn."""
        return Requests.from_table(self.market, self.arrivals, self.seed)

    def play(self, strategy: Strategy, progress: Progress | None = None) -> Run:
        """Simulate `strategy`."""
        requests, arrivals, notes = self.requests(), self.arrivals, list(self.notes)
        check_fit(strategy, self.market, requests.has_parties)
        notes += _on_parties(arrivals, requests)
        agents = self.agents(arrivals, requests) if self.agents else None
        label = label_of(strategy)

        def true_rates() -> Forecast:
            forecast = self._forecast()
            if forecast is None:
                notes.append(_OWN_RATES.format(name_of(strategy)))
            return forecast or _rates_of(self.requests(), bool(agents))

        clock = Clock()
        rng = self.seed.generator(Stream.STRATEGY)
        input_row = int if agents else requests.row.item
        ledger = Ledger(clock, self.market, label, rng, self._forecast, true_rates, input_row)
        with _attached(strategy, ledger):
            matcher = Matcher(clock, ledger, strategy)
            door = Door(matcher)
            if agents:
                agents.start(door, self.seed, progress)
            else:
                clock.process(table_process(matcher, requests, progress))
            _run_to_end(matcher, door)
            details = dict(strategy.details())
            if agents:
                arrivals = agents.arrivals()
                requests = Requests.from_table(self.market, arrivals, self.seed)
            request_table, match_table = tables(arrivals, requests, ledger)
        del arrivals, requests  # A long fleet's run peaks in memory as its legs are tabled.
        figures, legs = agents.report(request_table) if agents else ({}, None)
        return Run(
            market=self.market,
            strategy=label,
            seed=self.seed.seed,
            requests=request_table,
            matches=match_table,
            legs=legs,
            details={key: float(value) for key, value in {**details, **figures}.items()},
            notes=notes,
        )

    def _forecast(self) -> Forecast | None:
        table = self.pilot() if self.pilot else None
        if table is None:
            return None
        return _rates_of(Requests.from_table(self.market, table, self.seed), bool(self.agents))


def _on_parties(arrivals: pd.DataFrame, requests: Requests) -> list[str]:
    """Say how a `party` column was read, since logs label parties in many ways."""
    labels = find_column(arrivals, ["party"])
    if labels is None:
        return []
    sizes = requests.party_size
    shares_label = (labels.duplicated(keep=False) & labels.notna() & (labels != "")).fillna(False)
    alone = shares_label.to_numpy(dtype=bool)[requests.row[sizes == 1]].sum()
    note = f"Rows with the same party label and time play together: {(sizes > 1).sum():,} parties."
    if alone:
        note += (
            f" {alone:,} rows share their label only with rows at other times, and play alone. "
            "Give a party's members one time, and lone players no label."
        )
    return [note]


def _rates_of(requests: Requests, with_agents: bool) -> Forecast:
    duration = requests.close_time - float(requests.time[0]) if len(requests) else 0.0
    place, side = requests.place, requests.side
    if with_agents and requests.market.two_sided:
        # A fleet's table holds only passengers. Each frees a driver, taken to be in a like place.
        place, side = np.concatenate([place, place]), np.concatenate([side, -side])
    return Forecast(place, side, duration)


def _run_to_end(matcher: Matcher, door: Door) -> None:
    try:
        matcher.clock.run()
        if not matcher.closed:
            # Agents are waiting for matches that the strategy will only make at the close.
            door.close()
            matcher.clock.run()
    except Exception as error:
        # SimPy raises a copy; the original has the traceback into the user's strategy.
        original = error.__cause__
        if type(original) is type(error):
            raise original from original.__cause__
        raise
    matcher.check_nobody_stranded()


@contextmanager
def _attached(strategy: Strategy, ledger: Ledger) -> Iterator[None]:
    strategy.market, strategy._ledger = ledger.market, ledger
    try:
        yield
    finally:
        del strategy._ledger
