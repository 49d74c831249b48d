"""The keys that a scenario may have. docs/scenarios.md describes each."""

from typing import Annotated, Any, Literal

from pydantic import Field

from marketsim._base.version import FORMAT_VERSION
from marketsim._scenarios.fleets.keys import FleetKeys
from marketsim._scenarios.sections import Count, NonNegative, Positive, Section, Table


class Burst(Section):
    time: NonNegative
    count: Count
    length: NonNegative = 0.0
    places: Table | None = None


class StreamKeys(Section):
    side: Literal["driver", "passenger"] | None = None
    rate: NonNegative | list[tuple[NonNegative, NonNegative]] = 0.0
    interpolate: bool = False
    repeat_every: Positive | None = None
    bursts: list[Burst] = []
    places: Table = {"distribution": "uniform"}
    destinations: Table | None = None
    trip_time: Any = None
    party_sizes: list[NonNegative] = [1.0]
    party_spread: NonNegative = 0.0
    attributes: Table | None = None
    population: Annotated[int, Field(strict=True, ge=1, lt=10**12)] | None = None


class RequeueKeys(Section):
    chance: Annotated[float, Field(strict=True, ge=0, lt=1)]
    game_length: Any


class ScenarioKeys(Section):
    format_version: int = FORMAT_VERSION
    name: str = "scenario"
    description: str = ""
    strategy: str | None = None
    strategies: dict[str, Table] = {}
    duration: NonNegative | None = None
    requests: Count | None = None
    demand: NonNegative = 1.0
    supply: NonNegative = 1.0
    space: Table = {}
    market: Table = {}
    rule_set: str | Table | None = None
    arrivals: dict[str, StreamKeys | None] | None = None
    log: Table | None = None
    instance: Table | None = None
    fleet: FleetKeys | None = None
    requeue: RequeueKeys | None = None
