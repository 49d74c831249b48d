"""One simulation, from its inputs to its record."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import pandas as pd

from marketsim._base.seeds import Seed, Stream
from marketsim._engine.clock import Clock
from marketsim._engine.ledger import Ledger
from marketsim._engine.matcher import Matcher
from marketsim._engine.monitors import tables
from marketsim._engine.run import Run
from marketsim._engine.sources import Agents, Door, Progress, table_process
from marketsim._model.market import Market
from marketsim._model.requests import Requests
from marketsim._strategies.lookup import check_fit, label_of, name_of
from marketsim._strategies.strategy import Forecast, Strategy

_OWN_RATES = "{} was told the arrival rates of this very table, which a live system would not know."


@dataclass(frozen=True)
class Episode:
    """The inputs that every strategy meets in one replication."""

    market: Market
    arrivals: pd.DataFrame
    """The arrivals that do not depend on the strategy."""
    seed: Seed = field(default_factory=Seed)
    agents: Callable[[pd.DataFrame, Requests], Agents] | None = None
    """Makes the agents who post `arrivals` and the requests that follow from the matches."""
    pilot: Callable[[], pd.DataFrame] | None = None
    """Draws other arrivals at the same rates, for strategies that are told the rates."""
    notes: tuple[str, ...] = ()

    def requests(self) -> Requests:
        """`arrivals`, checked, with their patience drawn."""
        return Requests.from_table(self.market, self.arrivals, self.seed)

    def play(self, strategy: Strategy, progress: Progress | None = None) -> Run:
        """Simulate `strategy`."""
        requests, arrivals, notes = self.requests(), self.arrivals, list(self.notes)
        check_fit(strategy, self.market, requests.has_parties)
        agents = self.agents(arrivals, requests) if self.agents else None
        label = label_of(strategy)

        def true_rates() -> Forecast:
            if self.pilot is None:
                notes.append(_OWN_RATES.format(name_of(strategy)))
            return self._forecast() or _rates_of(requests)

        clock = Clock()
        rng = self.seed.generator(Stream.STRATEGY)
        input_row = int if agents else requests.row.item
        ledger = Ledger(clock, self.market, label, rng, self._forecast, true_rates, input_row)
        with _attached(strategy, ledger):
            matcher = Matcher(clock, ledger, strategy)
            if agents:
                agents.start(Door(matcher, progress), self.seed)
            else:
                clock.process(table_process(matcher, requests, progress))
            _run_to_end(matcher)
            details = dict(strategy.details())
            if agents:
                arrivals = agents.arrivals()
                requests = Requests.from_table(self.market, arrivals, self.seed)
            request_table, match_table = tables(arrivals, requests, ledger)
        figures, legs = agents.report(request_table) if agents else ({}, None)
        return Run(
            market=self.market,
            strategy=label,
            seed=self.seed.seed,
            requests=request_table,
            matches=match_table,
            legs=legs,
            details=details | dict(figures),
            notes=notes,
        )

    def _forecast(self) -> Forecast | None:
        if self.pilot is None:
            return None
        return _rates_of(Requests.from_table(self.market, self.pilot(), self.seed))


def _rates_of(requests: Requests) -> Forecast:
    duration = requests.close_time - float(requests.time[0]) if len(requests) else 0.0
    return Forecast(requests.place, requests.side, duration)


def _run_to_end(matcher: Matcher) -> None:
    try:
        matcher.clock.run()
        if not matcher.closed:
            # Agents are waiting for matches that the strategy will only make at the close.
            matcher.close()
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
    strategy.market, strategy._desk = ledger.market, ledger
    try:
        yield
    finally:
        del strategy._desk
