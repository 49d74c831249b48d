"""A market: a space, who may match, and what everything costs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

from marketsim._base.checks import non_negative, positive, whole_number
from marketsim._base.errors import InputError, unknown_name
from marketsim._base.limits import MAX_GROUP_SIZE
from marketsim._model.durations import Duration, DurationSpec
from marketsim._model.group_metrics import GroupMetric, check_group_metric, two_place_distance
from marketsim._model.seating import Row, TeamRules
from marketsim.spaces._space import Space

DRIVER, PASSENGER, NO_SIDE = 1, -1, 0
SIDE_NAMES = {DRIVER: "driver", PASSENGER: "passenger"}
SIDES_BY_NAME = {"driver": DRIVER, "1": DRIVER, "+1": DRIVER, "passenger": PASSENGER, "-1": -1}
HARD_RULES = (
    "same",
    "roles",
    "max_gap",
    "max_team_gap",
    "max_latency",
    "rematch_after",
    "allowed",
    "blocked",
    "rule_set",
)
_MOST_ROLES = 8


@dataclass(frozen=True)
class Market:
    """The rules that requests are matched under. Costs are in units of waiting time.

    - `group_size`: how many requests one match joins.
    - `two_sided`: a match joins a driver (side +1) and a passenger (side -1).
    - `distance_cost`: how long a wait one unit of distance is worth.
    - `group_metric`: a group's distance: "diameter", "tour", or a function of the square array of
      its members' distances.
    - `penalty`: the price of a request that is rejected, abandons or stays unmatched.
    - `patience`: how long a request waits before it abandons: a number, or a distribution such as
      `{"distribution": "exponential", "mean": 60}`.
    - `teams`: how many equal teams each match is split into.

    `penalty` and `patience` may differ by side: `{"driver": 100, "passenger": 600}`.

    Hard rules, which no match breaks. They need a `penalty`.

    - `same`: columns on which a match must agree.
    - `roles`: each team's seats, as `{"tank": 1, "damage": 2}`. The `role` column lists what a
      player takes, as `tank|damage`.
    - `max_gap`, `max_team_gap`: between members' ratings, and between teams' mean ratings.
    - `max_latency`: one data centre must be this near to all, by the columns `ping_<region>`.
    - `rematch_after`: how long opponents are kept apart after a match. It needs a `player` column.
    - `allowed`: a function of the list of the members' rows, which are dicts.
    - `blocked`: a column that lists the players whom each must not meet.
    - `rule_set`: a FlexMatch rule set, which a scenario's `rule_set` key reads.

    Further costs, and the shape of a match.

    - `balance_cost`, `latency_cost`: of a point between teams' means; of a millisecond of the
      worst ping.
    - `min_group_size`, `empty_seat_cost`: a match may start short, at this price for each seat.
    - `rating`, `rating_scale`: the rating's column; the gap that gives odds of 10 to 1.
    - `party_rating`: whether a party counts in its team at its "mean" or its "max".
    - `may_reject`: whether a strategy may turn a request away.
    """

    space: Space
    group_size: int = 2
    two_sided: bool = False
    distance_cost: float = 1.0
    group_metric: GroupMetric = "diameter"
    penalty: float | Mapping[Any, float | None] | None = None
    patience: DurationSpec | Mapping[Any, DurationSpec | None] | None = None
    teams: int = 1
    _: KW_ONLY
    same: Sequence[str] = ()
    roles: Mapping[str, int] | None = None
    max_gap: float | None = None
    max_team_gap: float | None = None
    max_latency: float | None = None
    rematch_after: float | None = None
    allowed: Callable[[list[Row]], object] | None = None
    blocked: str | None = None
    rule_set: TeamRules | None = None
    balance_cost: float = 0.0
    latency_cost: float = 0.0
    min_group_size: int | None = None
    empty_seat_cost: float = 0.0
    rating: str | None = None
    rating_scale: float | None = None
    party_rating: str = "mean"
    may_reject: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.space, Space):
            raise InputError(f"space must be one such as ms.spaces.Line(), not {self.space!r}.")
        whole_number("group_size", self.group_size, 2, MAX_GROUP_SIZE)
        for key in ("two_sided", "may_reject"):
            if getattr(self, key) not in (True, False):
                raise InputError(f"{key} must be true or false, not {getattr(self, key)!r}.")
        non_negative("distance_cost", self.distance_cost)
        check_group_metric(self.group_metric, self.space, self.group_size)
        if self.group_size % whole_number("teams", self.teams, 1) and self.rule_set is None:
            raise InputError(f"group_size {self.group_size} cannot form {self.teams} equal teams.")
        if self.two_sided and (self.group_size, self.group_metric, self.teams) != (
            2,
            "diameter",
            1,
        ):
            raise InputError(
                "A two-sided market matches one driver with one passenger: leave group_size, "
                "group_metric and teams at their defaults."
            )
        for side, patience in self.patiences.items():
            if self.penalties[side] is None and patience is not None:
                raise InputError("patience needs a penalty: the price of a request that abandons.")
        self._check_costs()
        self._check_rules()

    @cached_property
    def hard_rules(self) -> tuple[str, ...]:
        """The keys of the hard rules that are set."""
        return tuple(key for key in HARD_RULES if getattr(self, key) not in (None, ()))

    @property
    def has_rules(self) -> bool:
        """Whether some groups of the right size are not allowed."""
        return bool(self.hard_rules)

    @cached_property
    def is_plain(self) -> bool:
        """Whether every full group is allowed, no other is, and its distance is its whole cost."""
        has_extra_costs = self.balance_cost or self.latency_cost
        return not (self.has_rules or has_extra_costs or self.least_size < self.group_size)

    @cached_property
    def least_size(self) -> int:
        """The fewest requests that a match joins."""
        if self.rule_set is not None:
            return self.rule_set.min_players
        return self.min_group_size or self.group_size

    @cached_property
    def team_size(self) -> int:
        """The seats of the largest team."""
        if self.rule_set is not None:
            return max(most for _, most in self.rule_set.team_sizes)
        return self.group_size // self.teams

    @property
    def sides(self) -> tuple[int, ...]:
        """The sides that requests arrive on; 0 in a one-sided market."""
        return (DRIVER, PASSENGER) if self.two_sided else (NO_SIDE,)

    @cached_property
    def penalties(self) -> dict[int, float | None]:
        """The penalty of each side. A side without one cannot be rejected."""
        return {
            side: None if value is None else non_negative(key, value)
            for side, (key, value) in self._by_side("penalty", self.penalty).items()
        }

    @cached_property
    def patiences(self) -> dict[int, Duration | None]:
        """The patience of each side, where it has one."""
        return {
            side: None if value is None else Duration.parse(key, value)
            for side, (key, value) in self._by_side("patience", self.patience).items()
        }

    @cached_property
    def must_match(self) -> bool:
        """Whether no side has a penalty, so that every group that can be formed must be."""
        return all(penalty is None for penalty in self.penalties.values())

    @cached_property
    def cost_per_distance(self) -> float:
        """What turns the distance between two requests into cost units."""
        if self.group_size > 2:
            return float(self.distance_cost)
        return self.distance_cost * two_place_distance(self.group_metric, 2)

    def _check_costs(self) -> None:
        for key in ("balance_cost", "latency_cost", "empty_seat_cost"):
            non_negative(key, getattr(self, key))
        if self.min_group_size is not None:
            least = 2 if self.two_sided else self.teams
            whole_number("min_group_size", self.min_group_size, least, self.group_size)
        if self.empty_seat_cost and self.min_group_size is None and self.rule_set is None:
            raise InputError("empty_seat_cost needs min_group_size: how short a match may start.")
        if self.rating_scale is not None:
            positive("rating_scale", self.rating_scale)
        if self.party_rating not in ("mean", "max"):
            raise unknown_name("party_rating", self.party_rating, ("mean", "max"))
        if self.teams == 1 and (self.balance_cost or self.max_team_gap is not None):
            key = "balance_cost" if self.balance_cost else "max_team_gap"
            raise InputError(f"{key} compares teams: set teams to 2 or more.")

    def _check_rules(self) -> None:
        same = [self.same] if isinstance(self.same, str) else self.same or ()
        if not isinstance(same, Sequence) or not all(isinstance(name, str) for name in same):
            raise InputError(f"same must be a list of columns, such as ['mode'], not {same!r}.")
        object.__setattr__(self, "same", tuple(same))
        for key in ("max_gap", "max_team_gap", "max_latency", "rematch_after"):
            if getattr(self, key) is not None:
                non_negative(key, getattr(self, key))
        for key in ("rating", "blocked"):
            if not isinstance(getattr(self, key), str | None):
                raise InputError(f"{key} must name a column, not {getattr(self, key)!r}.")
        if self.allowed is not None and not callable(self.allowed):
            raise InputError("allowed must be a Python function of the members' rows.")
        if self.rule_set is not None and not hasattr(self.rule_set, "seat"):
            raise InputError("Give a rule set as --rule-set FILE, or as a scenario's own key.")
        if self.roles is not None:
            self._check_roles(self.roles)
        if self.hard_rules and None in self.penalties.values():
            raise InputError(
                f"{self.hard_rules[0]} is a hard rule, so the market needs a penalty: the price "
                "of a request that no allowed match serves."
            )

    def _check_roles(self, roles: Mapping[str, int]) -> None:
        if not isinstance(roles, Mapping) or not 0 < len(roles) <= _MOST_ROLES:
            raise InputError(
                f"roles must give the seats of 1 to {_MOST_ROLES} roles, such as "
                f"{{ tank = 1, damage = 2 }}, not {roles!r}."
            )
        if self.two_sided or self.rule_set is not None:
            raise InputError("roles are for one-sided queues without a rule set.")
        seats = sum(whole_number(f"roles.{role}", count, 1) for role, count in roles.items())
        if seats * self.teams != self.group_size:
            raise InputError(
                f"roles has {seats} seats in each team, so with teams = {self.teams} group_size "
                f"must be {seats * self.teams}, not {self.group_size}."
            )

    def _by_side(self, key: str, value: Any) -> dict[int, tuple[str, Any]]:
        if not isinstance(value, Mapping) or "distribution" in value:
            return dict.fromkeys(self.sides, (key, value))
        if not self.two_sided:
            raise InputError(
                f"{key} is a table without a 'distribution', and only a two-sided market has one "
                "for each side."
            )
        given = dict.fromkeys(self.sides, (key, None))
        for name, own in value.items():
            if str(name) not in SIDES_BY_NAME:
                raise unknown_name(f"side in {key}:", name, SIDE_NAMES.values())
            given[SIDES_BY_NAME[str(name)]] = (f"{key}.{name}", own)
        return given
