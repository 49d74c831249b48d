"""The `[fleet]` table of a scenario."""

from typing import Annotated, Any

from pydantic import Field

from marketsim._base.limits import MAX_FLEET_SIZE
from marketsim._scenarios.sections import NonNegative, Positive, Section

MAX_SEATS = 60


class Shift(Section):
    start: NonNegative = 0.0
    end: NonNegative | None = None
    share: Positive = 1.0


class FleetKeys(Section):
    size: Annotated[int, Field(strict=True, ge=0, le=MAX_FLEET_SIZE)]
    seats: Annotated[int, Field(strict=True, ge=1, le=MAX_SEATS)] = 1
    speed: Any = None
    stop_time: Any = 0.0
    max_pickup_wait: NonNegative | None = None
    max_detour: NonNegative | None = None
    cost_per_hour: NonNegative = 0.0
    reposition_after: Positive | None = None
    reposition: str | None = None
    shifts: Annotated[list[Shift], Field(min_length=1)] = [Shift()]
    recorded_durations: bool = True
