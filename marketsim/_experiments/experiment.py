"""What comparisons, sweeps and tunings share: making arms, measuring them, and writing up."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Self

from marketsim._base.errors import refuse_unknown_keys
from marketsim._base.files import check_folder
from marketsim._base.seeds import Seed
from marketsim._base.settings import setting_text
from marketsim._engine.results.run import Run
from marketsim._experiments.arms import Arm, nothing_finished
from marketsim._experiments.as_played import play
from marketsim._experiments.conditions import Condition, is_log
from marketsim._experiments.groups.areas import AREA
from marketsim._experiments.groups.columns import DERIVED, Column
from marketsim._experiments.groups.groupings import Grouping
from marketsim._experiments.naming import code_of, code_to_copy, own_name, portable_name
from marketsim._experiments.online_bound.bound import why_no_online_bound
from marketsim._experiments.options import Options
from marketsim._experiments.running.runner import Runner
from marketsim._experiments.running.tasks import Task, fresh
from marketsim._experiments.statistics import tables
from marketsim._experiments.study import Kind, Study
from marketsim._experiments.yardsticks import ONLINE_BOUND, OPTIMUM
from marketsim._scenarios.plan import Plan
from marketsim._strategies.lookup import StrategyLike, check_fit
from marketsim._strategies.strategy import Strategy

_USUAL_REPLICATIONS = 20
_FEW_REQUESTS, _SLOW_OPTIMA = 100, 2


class Experiment:
    """A context manager, which keeps its workers and its checkpoint until it is left."""

    def __init__(self, plan: Plan, options: Options) -> None:
        self.plan, self.options = plan, options
        usual = 1 if is_log(plan) else _USUAL_REPLICATIONS
        self.replications = range(options.replications or usual)
        """Those that are reported on. The first is the run that the seed gives by itself."""
        self.expected = 0
        """How many runs are foreseen in all, where that is more than have been asked for."""
        self._conditions: dict[Plan, Condition] = {}
        self._runner = Runner(options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        self._runner.close(error)

    def condition(self, plan: Plan | None = None) -> Condition:
        """That of `plan`, or of the experiment's own."""
        plan = plan or self.plan
        if plan not in self._conditions:
            self._conditions[plan] = Condition(plan, self.options)
        return self._conditions[plan]

    def arm(
        self,
        label: str,
        strategy: Strategy,
        plan: Plan | None = None,
        most_waiting: float = math.inf,
    ) -> Arm:
        """An arm with its own copy of `strategy`, which must fit `plan`."""
        condition = self.condition(plan)
        check_fit(strategy, condition.plan.market, condition.has_parties)
        if (folder := self.options.checkpoint) and (
            code := code_of([strategy, *condition.processes])
        ):
            check_folder(folder, code_to_copy(code, folder))
        return Arm(label, fresh(strategy), condition, most_waiting=most_waiting)

    def measure(self, arms: Sequence[Arm], replications: range | None = None) -> None:
        """Run every arm on the same replications: the reported ones, with their optima, if None."""
        optima = self._optima() if replications is None else 0
        for arm in arms:
            arm.start(self.replications if replications is None else replications)
        work, runner = partial(_work, arms, self.options.seed, optima), self._runner
        runner.expected = max(self.expected, runner.done + sum(1 for _ in work()))
        records = runner.records(
            (owners[0].condition, task._replace(is_reported=replications is None))
            for task, owners, _ in work()
        )
        for (task, owners, positions), record in zip(work(), records, strict=True):
            if "error" in record:
                who = owners[0].label if task.strategy else task.name
                place = {"strategy": who, "replication": task.seed.replication}
                owners[0].failures.append(place | record)
                continue
            if task.strategy and not any(arm.finished for arm in arms):
                limited = [limit.figure for limit in self.options.limits if "[" not in limit.figure]
                refuse_unknown_keys("figure", limited, record["figures"].keys() - {"whole_cost"})
            for arm in owners:
                arm.add(positions, record)
        for arm in arms:
            arm.finish()

    def study(
        self,
        kind: Kind,
        strategies: Sequence[StrategyLike],
        arms: Sequence[Arm],
        keys: Sequence[str] = ("strategy",),
    ) -> Study:
        """The tables of `arms`, whose rows `keys` name. Naming the best is left to the caller."""
        if not any(arm.finished for arm in arms):
            raise nothing_finished(arms)
        plan, options = self.plan, self.options
        shown = arms[0].condition.groupings
        return Study(
            kind=kind,
            name=plan.name,
            strategies=[portable_name(plan, strategy) for strategy in strategies],
            replications=len(self.replications),
            seed=int(options.seed),
            warm_up=float(options.warm_up),
            optimum=bool(options.optimum),
            is_log=is_log(plan),
            is_adversary=plan.source.agents is not None,
            stretches=max(arm.stretches for arm in arms if arm.finished),
            why_no_optimum=arms[0].condition.plan.why_no_optimum,
            why_no_online_bound=self._why_no_online_bound(arms[0].condition.plan),
            limits=[str(limit) for limit in options.limits],
            time_limit=options.time_limit,
            agents=None if options.agents is None else own_name(options.agents),
            monitors=list(map(own_name, options.monitors)),
            code=code_of([*map(plan.strategy, strategies), *arms[0].condition.processes]),
            by=list(options.by),
            ordered=[name for name, own in shown.items() if _is_ordered(own)],
            zones=getattr(shown.get(AREA), "shapes", {}),
            market=plan.market,
            scenario=plan.keys if plan.is_described_by_keys else None,
            notes=list(dict.fromkeys(note for arm in arms for note in arm.notes())),
            table=tables.summary_table(arms, keys, options.limits),
            runs=tables.runs_table(arms, keys),
            who_pays=tables.who_pays_table(arms, keys),
            failures=tables.failures_table(arms, keys),
            resumed=self._runner.resumed,
        )

    def examples(self, arms: Mapping[str, Arm]) -> dict[str, Callable[[], Run]]:
        """What plays the first replication of each of `arms` again, if it finished."""
        return {
            title: partial(_play_again, arm.condition.plan, arm.strategy, Seed(self.options.seed))
            for title, arm in arms.items()
            if arm.finished == len(arm.replications)
        }

    def _why_no_online_bound(self, plan: Plan) -> str | None:
        """Unsaid where there is no optimum either."""
        if not self.options.optimum or plan.why_no_optimum:
            return None
        too_few = "The online bound is a mean, and needs at least 2 replications."
        return why_no_online_bound(plan) or (too_few if len(self.replications) < 2 else None)

    def _optima(self) -> int:
        """For how many replications the hindsight optimum is found.

        That of many requests in lobbies takes a hundred times as long as a run.
        """
        plan = self.plan
        if plan.source.agents is not None:
            return len(self.replications)  # Against an adversary nothing else compares.
        count = len(self.replications) if self.options.optimum else 0
        is_slow = plan.market.group_size > 2 and len(plan.source.arrivals(Seed())) > _FEW_REQUESTS
        return min(count, _SLOW_OPTIMA) if is_slow else count


def _is_ordered(grouping: Grouping) -> bool:
    return isinstance(grouping, Column) and (grouping.edges is not None or grouping.name in DERIVED)


def _play_again(plan: Plan, strategy: Strategy, seed: Seed) -> Run:
    return play(plan.simulation(seed), fresh(strategy))


def _work(
    arms: Sequence[Arm], seed: int, optima: int
) -> Iterator[tuple[Task, list[Arm], int | slice]]:
    """Each task, with the arms and the positions in them that its record goes to.

    An optimum comes just before its replication's runs, so that on a first use one worker
    compiles the solver while another compiles the strategies.
    """
    by_condition: dict[Condition, list[Arm]] = defaultdict(list)
    for arm in arms:
        by_condition[arm.condition].append(arm)
    for condition, own in by_condition.items():
        is_adversary = condition.is_adversary
        has_bound = optima > 1 and not why_no_online_bound(condition.plan)
        for position, replication in enumerate(own[0].replications):
            solves = position < optima and not condition.plan.why_no_optimum
            draw = Seed(seed, replication)
            if solves and not is_adversary and not (position and condition.has_one_optimum):
                positions = slice(None) if condition.has_one_optimum else position
                yield Task(OPTIMUM, draw, None, OPTIMUM), own, positions
            if solves and has_bound:
                yield Task(ONLINE_BOUND, draw, None, ONLINE_BOUND), own, position
            for arm in own:
                name = ", ".join([arm.label, *map(setting_text, arm.values)])
                yardstick = OPTIMUM if solves and is_adversary else None
                task = Task(name, draw, arm.strategy, yardstick, arm.most_waiting)
                yield task, [arm], position
