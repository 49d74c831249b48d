"""One simulation, from its inputs to its record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import pandas as pd

from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._engine.agents import Agents, TableAgents
from marketsim._engine.clock import raise_original
from marketsim._engine.ledger import Ledger
from marketsim._engine.matcher import Matcher
from marketsim._engine.monitor import Monitor
from marketsim._engine.results.notes import on_parties, on_the_run
from marketsim._engine.results.run import Run
from marketsim._engine.results.tables import tables
from marketsim._engine.sources import Progress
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
    agents: Callable[[], Agents] | None = None
    """Makes the agents who post `arrivals` and the requests that follow from the matches."""
    pilot: Callable[[], pd.DataFrame | None] | None = None
    """Draws other arrivals at the same rates, for strategies that are told the rates."""
    notes: tuple[str, ...] = ()
    monitors: Callable[[], Sequence[Monitor]] = tuple
    """Makes a run's monitors."""

    def requests(self) -> Requests:
        """`arrivals`, checked, with their patience drawn."""
        return Requests.from_table(self.market, self.arrivals, self.seed)

    def play(self, strategy: Strategy, progress: Progress | None = None) -> Run:
        """Simulate `strategy`."""
        requests = self.requests()
        check_fit(strategy, self.market, requests.has_parties)
        notes = [*self.notes, *on_parties(requests)]
        if self.market.rule_set:
            notes += self.market.rule_set.notes(list(map(str, self.arrivals.columns)))
        agents, monitors = (self.agents or TableAgents)(), self.monitors()
        agents._prepare(requests, self.seed, progress)
        ledger = agents._new_ledger()
        self._offer_rates(ledger, name_of(strategy))
        try:
            for monitor in monitors:
                monitor._join(ledger)
            matcher = Matcher(ledger, strategy)
            agents._join(matcher)
            agents.start()
            _run_to_end(matcher, agents)
            details = {key: float(value) for key, value in matcher.strategy.details().items()}
            notes += [*ledger.notes, *matcher.strategy._remarks()]
            requests = agents._posted()
            run = Run(self.market, label_of(strategy), self.seed.seed, *tables(requests, ledger))
            run.details, run.notes = details, notes
            on_the_run(run, requests)
            del requests  # A long fleet's run peaks in memory as its legs are tabled.
            agents._amend(run)
            _add_figures(run, agents)
            for monitor in monitors:
                _add_figures(run, monitor)
        finally:
            vars(strategy).pop("_ledger", None)
            for monitor in monitors:
                monitor._leave()
        return run

    def _offer_rates(self, ledger: Ledger, strategy_name: str) -> None:
        def forecast() -> Forecast | None:
            table = self.pilot() if self.pilot else None
            if table is None:
                return None
            return rates_of(Requests.from_table(self.market, table, self.seed), bool(self.agents))

        def true_rates() -> Forecast:
            if (rates := forecast()) is None:
                ledger.notes.append(_OWN_RATES.format(strategy_name))
            return rates or rates_of(self.requests(), bool(self.agents))

        ledger.forecast, ledger.true_rates = forecast, true_rates


def rates_of(requests: Requests, with_agents: bool = False) -> Forecast:
    """The requests, as a sample of their own rates."""
    duration = requests.close_time - float(requests.time[0]) if len(requests) else 0.0
    place, side = requests.place, requests.side
    if with_agents and requests.market.two_sided and (side < 0).all():
        # A fleet's table holds only passengers. Each frees a driver, taken to be in a like place.
        place, side = np.concatenate([place, place]), np.concatenate([side, -side])
    return Forecast(place, side, duration)


def _run_to_end(matcher: Matcher, agents: Agents) -> None:
    clock = matcher.clock
    try:
        for _ in ("open", "closed"):
            if agents._runs_on:
                clock.run()
            # A user's processes may loop for ever, so the run ends when the matching does.
            while clock.peek() < np.inf and not (matcher.is_done and clock.peek() > clock.now):
                clock.step()
            # Agents may be waiting for matches that the strategy will only make at the close.
            agents.close()
    except Exception as error:
        raise_original(error)
    matcher.finish()


def _add_figures(run: Run, reporter: Agents | Monitor) -> None:
    figures = reporter.figures()
    taken = run.summary() if figures else {}
    for name, value in figures.items():
        owner = f"{type(reporter).__name__}'s figure '{name}'"
        if not isinstance(value, Real | np.bool_):
            raise InputError(f"{owner} is {value!r:.60}; it must be a number.")
        if name in taken:
            raise InputError(f"{owner} has the name of another. Rename it.")
        run.details[str(name)] = float(value)
