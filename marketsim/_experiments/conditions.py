"""A condition of an experiment: one scenario, and how each run on it is measured."""

from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._engine.results.run import Run
from marketsim._experiments.groups.figures import figures_by, group_sums, payers
from marketsim._experiments.groups.groupings import groupings, sample_table
from marketsim._experiments.groups.limited import GroupFigure
from marketsim._experiments.options import Options
from marketsim._experiments.running.own_code import fingerprint, package_fingerprint
from marketsim._experiments.statistics.stretches import cuts_of, independent_count, stretch_costs
from marketsim._model.market import SIDE_NAMES
from marketsim._scenarios.plan import Plan

Record = dict[str, Any]
"""Plain values only: `figures`, `groups`, `notes`, and for a log `stretches` and `independent`;
or `error` and `traceback`."""


class Condition:
    """Its groups and stretches come from the first replication, and hold for all."""

    def __init__(self, plan: Plan, options: Options) -> None:
        self.plan = plan = plan.with_processes(options.agents, options.monitors)
        self.warm_up = options.warm_up
        simulation = plan.simulation(Seed())
        sample = simulation.requests()
        counted = sample.time[sample.time >= sample.time[:1] + self.warm_up]
        if not len(counted) and not (plan.source.agents or (plan.own_agents and not len(sample))):
            if not len(sample):
                raise InputError(f"Scenario '{plan.name}' has no requests to study.")
            raise InputError(
                f"A warm-up of {self.warm_up:g} leaves nothing to measure: the requests arrive "
                f"within {np.ptp(sample.time):g}."
            )
        table = sample_table(simulation.arrivals, sample)
        self.groupings = groupings(options.by, plan, table)
        limited = dict.fromkeys(limit.figure for limit in options.limits if "[" in limit.figure)
        self.group_figures = [GroupFigure(name, self.groupings, plan, table) for name in limited]
        self.cuts = cuts_of(counted) if is_log(plan) else None
        """For a log, the times that cut it into stretches with equally many requests."""
        self.is_adversary = plan.source.agents is not None
        self.has_parties = sample.has_parties
        self.has_one_optimum = not plan.source.is_random and np.array_equal(
            sample.deadline, plan.simulation(Seed(0, 1)).requests().deadline
        )
        """Whether all replications have the same requests, down to their patience."""

    @cached_property
    def processes(self) -> list[object]:
        """The user's agents and monitors."""
        return [own for own in (self.plan.own_agents, *self.plan.monitors()) if own is not None]

    @property
    def own_code(self) -> tuple[object, ...]:
        """The classes and the parts of the market that a user may have written."""
        market = self.plan.market
        classes = (cls for own in self.processes for cls in type(own).__mro__)
        return market.group_metric, market.allowed, type(market.space), *classes

    @cached_property
    def fingerprint(self) -> str:
        """Names everything here that a record depends on."""
        libraries = [metadata.version(name) for name in ("numpy", "pandas", "scipy", "simpy")]
        code = package_fingerprint(), libraries, _repositioning_code(self.plan)
        measured = self.warm_up, self.groupings, self.group_figures
        return fingerprint((code, self.plan.fingerprint, measured, self.own_code, self.processes))

    def record(self, run: Run, is_reported: bool) -> Record:
        """What is kept of `run`."""
        figures = run.summary(self.warm_up)
        figures.setdefault("served_share", 1 - figures["unserved_share"])
        figures["whole_cost"] = run.total_cost
        time = run.requests["time"]
        counted = run.requests[time >= time.min() + self.warm_up]
        is_rejected = counted["outcome"] == "rejected"
        figures["rejected_share"] = float(is_rejected.mean())
        for side, name in SIDE_NAMES.items() if run.market.two_sided else ():
            figures[f"{name}_rejected_share"] = float(is_rejected[counted["side"] == side].mean())
        paying = payers(run, self.warm_up)
        for name, (figure, _) in figures_by(np.zeros(len(paying), np.int64), 1, paying).items():
            figures.setdefault(name, figure.item())
        for group_figure in self.group_figures:
            figures |= group_figure.of(paying)
        record: Record = {"figures": figures, "groups": [], "notes": []}
        if not is_reported:
            return record
        record["groups"] = group_sums(self.groupings, paying)
        record["notes"] = run.notes[len(self.plan.notes) :]
        if self.cuts is not None:
            start = time.min() + self.warm_up if self.warm_up else -np.inf
            record["stretches"] = stretch_costs(run, start, self.cuts).tolist()
            record["independent"] = independent_count(run, paying, self.cuts)
        return record


def is_log(plan: Plan) -> bool:
    """Whether the arrivals are one fixed sample of a real or imagined market."""
    return not plan.source.is_random and plan.settings.instance is None


def _repositioning_code(plan: Plan) -> bytes:
    """The file of a fleet's own rule, which a plan only names until a run imports it."""
    home = ((plan.keys.get("fleet") or {}).get("reposition") or "").rpartition(":")[0]
    file = Path(home if home.endswith(".py") else home.replace(".", "/") + ".py")
    return file.read_bytes() if file.is_file() else b""
