"""A user's agents and monitors, given as objects or as classes."""

from collections.abc import Sequence
from typing import TypeVar

from marketsim._base.errors import InputError
from marketsim._engine.agents import Agents
from marketsim._engine.monitor import Monitor

AgentsLike = Agents | type[Agents]
MonitorLike = Monitor | type[Monitor]

Base = TypeVar("Base")


def instance_of(base: type[Base], given: object) -> Base:
    """`given`, or a new one if it is a class."""
    made = given() if isinstance(given, type) and issubclass(given, base) else given
    if not isinstance(made, base):
        raise InputError(f"{given!r:.60} is not an ms.{base.__name__}, or a subclass of it.")
    return made


def monitors_of(given: Sequence[MonitorLike] | None) -> list[Monitor]:
    """From a list, or from a single one."""
    listed = given if isinstance(given, list | tuple) else [given] if given else []
    return [instance_of(Monitor, monitor) for monitor in listed]
