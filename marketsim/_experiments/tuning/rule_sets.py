"""Tuning a rule set: which of its limits are searched, and the steps that a setting stands for.

A limit keeps its last value, which is the market's hard rule. The values before it are searched,
and so are the times of all steps.
"""

from collections.abc import Sequence

from marketsim._base.errors import InputError, refuse_unknown_keys
from marketsim._experiments.statistics.limits import Limit
from marketsim._experiments.tuning.ranges import Axis, Ranges, Setting, is_span
from marketsim._model.market import Market
from marketsim._model.rule_sets.expansions import every_rule
from marketsim._model.rule_sets.latency import Latency
from marketsim._model.rule_sets.rule import Rule
from marketsim._model.rule_sets.rule_set import RuleSet
from marketsim._model.rule_sets.schedules import Schedule, schedules_of, schedules_text

_LONGEST_TIMEOUT = 43_200.0
"""The service's, in seconds."""
_WAITS_IN_COSTS = 10
"""The last step may come as late as this many times a request's cost."""


class StepSpace:
    """The axes of a rule set's steps. `ranges` names limits; by default, all that can be judged."""

    def __init__(self, rule_set: RuleSet, market: Market, ranges: Ranges | None) -> None:
        if rule_set.loosest != rule_set.steps[-1:]:
            raise InputError("tune needs a rule set whose last step is its loosest in every limit.")
        self._rule_set, self._market, self._ranges = rule_set, market, ranges or {}
        self._rules = {rule.name: rule for rule in every_rule(rule_set.steps[0])}
        negated = {name for rule in self._rules.values() for name in rule.negated}
        every = schedules_of(rule_set)
        widening = [
            name
            for name, own in every.items()
            if _widens(name) and 0 in own and own[max(own)] and _owner(name) not in negated
        ]
        refuse_unknown_keys("parameter or limit", self._ranges, widening)
        chosen = [name for name in widening if self._is_judged(self._rules[_owner(name)])]
        chosen += [
            name for name in every if name.endswith(".minPlayers") and market.empty_seat_cost
        ]
        self.schedules = {name: every[name] for name in (chosen if ranges is None else ranges)}
        self.left_alone = [
            name
            for name, own in every.items()
            if name not in self.schedules and (max(own, default=0) or not name.endswith("Count"))
        ]
        """Those that a user might expect to be searched: a fixed count is no such limit."""
        if ranges is None and not chosen:
            raise InputError(
                "The rule set has no limit on ratings or latency to tune. Name what to search, as "
                f"in --range {next(iter(widening), 'period')}=LOW:HIGH."
            )

    def figures_to_keep(self, limits: Sequence[Limit]) -> list[str]:
        """What the tuned limits protect but the cost ignores, so that tuning would give it away."""
        rules = [self._rules[_owner(name)] for name in self.schedules if _widens(name)]
        unpriced = {
            "latency": not self._market.latency_cost and any(isinstance(r, Latency) for r in rules),
            "win_chance": not self._market.balance_cost
            and self._market.group_size > 2
            and any(rule.by_team for rule in rules),
        }
        limited = " ".join(limit.figure for limit in limits)
        return [f"mean_{name}" for name in unpriced if unpriced[name] and name not in limited]

    def axes(self, cost_scale: float | None) -> tuple[list[Axis], Setting]:
        """The axes, and where the rule set stands on them."""
        latest = max(2 * self._rule_set.steps[-1].time, _WAITS_IN_COSTS * (cost_scale or 0), 10)
        patience = self._market.patiences[0]
        if patience is not None and patience.distribution == "fixed":
            latest = min(latest, patience.parameters[0])
        latest = max(2.0, float(int(min(latest, _LONGEST_TIMEOUT))))
        axes: list[Axis] = []
        start: Setting = {}
        for name, schedule in self.schedules.items():
            times, values = [time for time in schedule if time], list(schedule.values())
            if _widens(name):
                low, high = self._span(name, values)
                # A limit that never expands gets one step, up to its present value.
                times, values = (times, values[:-1]) if times else ([latest**0.5 // 1], values)
                for number, value in enumerate(values):
                    axes.append(Axis(f"{name}[{number}]", low, high, name.endswith("Count")))
                    start[axes[-1].name] = min(max(value, low), high)
            for number, time in enumerate(times, 1):
                axes.append(Axis(f"{name}[{number}].wait", 1.0, latest, is_whole=True))
                start[axes[-1].name] = min(time, latest)
        return axes, start

    def parameters(self, setting: Setting) -> Setting:
        """The strategy's parameters for a setting of the axes, and of its own parameters."""
        own = {key: value for key, value in setting.items() if "[" not in key}
        schedules = {name: self._schedule(name, setting) for name in self.schedules}
        return own | {"steps": schedules_text(schedules)}

    def _schedule(self, name: str, setting: Setting) -> Schedule:
        """Sorting makes every setting a staircase. Steps that change nothing are left out."""
        given = self.schedules[name]
        own = {key: value for key, value in setting.items() if key.startswith(f"{name}[")}
        times = sorted(value for key, value in own.items() if key.endswith(".wait"))
        if not _widens(name):
            return dict(zip(times, [given[time] for time in given if time], strict=True))
        values = sorted(value for key, value in own.items() if key.endswith("]"))
        steps = dict(zip([0.0, *times], [*values, given[max(given)]], strict=True))
        before = [None, *steps.values()]
        return {t: v for (t, v), last in zip(steps.items(), before, strict=False) if v != last}

    def _span(self, name: str, values: list[float]) -> tuple[float, float]:
        last = values[-1]
        if name not in self._ranges:
            return min(values[0] / 10 or last, last / 100), last
        span = self._ranges[name]
        if not is_span(span) or not 0 <= span[0] < min(span[1], last):
            raise InputError(
                f"The range of {name} is LOW:HIGH, from 0 up to its last step, {last:g}."
            )
        return float(span[0]), float(min(span[1], last))

    def _is_judged(self, rule: Rule) -> bool:
        """Whether a run measures what it protects: ping, the rating or a column of the space."""
        measured = {
            (self._rule_set.rating or "").lower(),
            *map(str.lower, self._market.space.columns),
        }
        read = {column.attribute.name.lower() for column in rule.columns}
        is_distance = rule.node.text("type") in ("distance", "batchDistance")
        return isinstance(rule, Latency) or (is_distance and bool(read) and read <= measured)


def _owner(name: str) -> str:
    return name.rpartition(".")[0]


def _widens(name: str) -> bool:
    """Whether it is an upper limit of a rule."""
    return name.endswith((".maxDistance", ".maxLatency", ".maxCount"))
