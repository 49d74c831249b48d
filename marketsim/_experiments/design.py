"""What comparisons, sweeps and tunings share: their replications, and how they are written up."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from marketsim._base.checks import non_negative, whole_number
from marketsim._base.seeds import Seed
from marketsim._base.settings import setting_text
from marketsim._engine.run import Run
from marketsim._experiments.entries import Entry, Tally, lengthen_stretches, nothing_finished
from marketsim._experiments.findings import Findings, Setup
from marketsim._experiments.running.tasks import fresh, is_log
from marketsim._experiments.statistics import tables
from marketsim._experiments.statistics.limits import Limit
from marketsim._scenarios.plan import Plan
from marketsim._strategies.catalogue import CATALOGUE
from marketsim._strategies.lookup import StrategyLike, name_of, parameters_of

USUAL_REPLICATIONS = 20
MAX_REPLICATIONS = 1_000_000

_FEW_REQUESTS, _SLOW_OPTIMA = 100, 2


@dataclass(frozen=True)
class Design:
    """Which runs a study makes, and what it measures on them."""

    replications: int | None = None
    """None for `USUAL_REPLICATIONS`, or for one of a log."""
    seed: int = 0
    warm_up: float = 0.0
    optimum: bool = True

    def __post_init__(self) -> None:
        if self.replications is not None:
            whole_number("replications", self.replications, 1, MAX_REPLICATIONS)
        whole_number("seed", self.seed)
        non_negative("warm_up", self.warm_up)

    def replications_of(self, plan: Plan) -> range:
        """The numbers of the replications. The first is the run that `seed` gives by itself."""
        return range(self.replications or (1 if is_log(plan) else USUAL_REPLICATIONS))

    def optima_of(self, plan: Plan) -> int:
        """For how many replications the hindsight optimum is found.

        That of many requests in lobbies takes a hundred times as long as a run.
        """
        count = len(self.replications_of(plan)) if self.optimum else 0
        is_slow = plan.market.group_size > 2 and len(plan.source.arrivals(Seed())) > _FEW_REQUESTS
        return min(count, _SLOW_OPTIMA) if is_slow else count


@dataclass(frozen=True)
class Question:
    """What a study is asked."""

    kind: Literal["compare", "sweep", "tune"]
    plan: Plan
    strategies: Sequence[StrategyLike]
    design: Design
    limits: Sequence[Limit] = ()

    def findings(self, tallies: Sequence[Tally], resumed: int, **options: Any) -> Findings:
        """The tables of `tallies`. Naming the best is left to the caller."""
        if not any(tally.finished for tally in tallies):
            raise nothing_finished(tallies)
        plan = self.plan
        setup = Setup(
            kind=self.kind,
            name=plan.name,
            strategies=[command_name(plan, strategy) for strategy in self.strategies],
            replications=len(tallies[0].replications),
            seed=int(self.design.seed),
            warm_up=float(self.design.warm_up),
            optimum=bool(self.design.optimum),
            is_log=is_log(plan),
            is_adversary=plan.source.agents is not None,
            stretches=lengthen_stretches(tallies),
            why_no_optimum=tallies[0].stage.plan.why_no_optimum,
            limits=[str(limit) for limit in self.limits],
            options=options,
        )
        keys = setup.keys
        return Findings(
            table=tables.summary_table(tallies, keys, self.limits),
            runs=tables.runs_table(tallies, keys),
            who_pays=tables.who_pays_table(tallies, keys),
            failures=tables.failures_table(tallies, keys),
            best=None,
            setup=setup,
            market=plan.market,
            scenario=plan.keys if plan.is_described_by_keys else None,
            notes=list(dict.fromkeys(note for tally in tallies for note in tally.notes)),
            resumed=resumed,
        )

    def examples(self, tallies: Mapping[str, Tally]) -> dict[str, Any]:
        """What plays the first replication of each of `tallies` again, if it finished."""
        return {
            title: partial(_play_again, tally.stage.plan, tally.entry, Seed(self.design.seed))
            for title, tally in tallies.items()
            if tally.finished == len(tally.replications)
        }


def command_name(
    plan: Plan, strategy: StrategyLike, always: Mapping[str, Any] | None = None
) -> str:
    """`NAME[:key=value,...]`, which gives `strategy` with the parameters `always` on `plan`."""
    if isinstance(strategy, str) and not always:
        return strategy.strip()
    made = plan.strategy(strategy, always)
    cls, name = type(made), name_of(made)
    usual: dict[str, Any] = {}
    if name in CATALOGUE and type(plan.strategy(name)) is cls:
        usual = parameters_of(plan.strategy(name))
    else:
        name = f"{_home(cls)}:{name}"
    settings = [
        f"{key}={setting_text(value)}"
        for key, value in parameters_of(made).items()
        if isinstance(value, str | int | float | None)
        and (key in (always or {}) or key not in usual or value != usual[key])
    ]
    return name + (":" + ",".join(settings) if settings else "")


def _home(cls: type) -> str:
    """The module or the file that holds a user's class; a stand-in for a script or a notebook."""
    file = getattr(sys.modules.get(cls.__module__), "__file__", None)
    if cls.__module__ == "__main__" or not file:
        return "your_file.py"
    return cls.__module__ if "." in cls.__module__ else str(file)


def _play_again(plan: Plan, entry: Entry, seed: Seed) -> Run:
    return plan.play(fresh(entry.strategy), seed)
