"""A market: a space, who may match, and what everything costs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from marketsim._base.checks import non_negative, whole_number
from marketsim._base.errors import InputError, unknown_name
from marketsim._base.limits import MAX_GROUP_SIZE
from marketsim._model.durations import Duration, DurationSpec
from marketsim._model.group_metrics import GroupMetric, check_group_metric, two_place_distance
from marketsim.spaces._space import Space

DRIVER, PASSENGER, NO_SIDE = 1, -1, 0
SIDE_NAMES = {DRIVER: "driver", PASSENGER: "passenger"}
SIDES_BY_NAME = {"driver": DRIVER, "1": DRIVER, "+1": DRIVER, "passenger": PASSENGER, "-1": -1}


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
    """

    space: Space
    group_size: int = 2
    two_sided: bool = False
    distance_cost: float = 1.0
    group_metric: GroupMetric = "diameter"
    penalty: float | Mapping[Any, float | None] | None = None
    patience: DurationSpec | Mapping[Any, DurationSpec | None] | None = None
    teams: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.space, Space):
            raise InputError(f"space must be one such as ms.spaces.Line(), not {self.space!r}.")
        whole_number("group_size", self.group_size, 2, MAX_GROUP_SIZE)
        if self.two_sided not in (True, False):
            raise InputError(f"two_sided must be true or false, not {self.two_sided!r}.")
        non_negative("distance_cost", self.distance_cost)
        check_group_metric(self.group_metric, self.space, self.group_size)
        if self.group_size % whole_number("teams", self.teams, 1):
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
