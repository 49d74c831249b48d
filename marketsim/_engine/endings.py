"""How a ticket ended, as agents and a live matchmaker are told."""

from collections.abc import Sequence
from typing import NamedTuple

from marketsim._model.groups.costs import Charge
from marketsim._model.request import Request


class Ending(NamedTuple):
    """A match, or a request that went unserved."""

    outcome: str
    """`matched`, `rejected`, `abandoned` (also when withdrawn), `replaced` or `unmatched`."""
    time: float
    members: tuple[int, ...]
    """The tickets, in ascending order."""
    teams: tuple[int, ...] = ()
    """Each member's team, in a market with teams."""
    roles: tuple[str, ...] = ()
    """The role that each member plays, in a market with roles."""
    region: str | None = None
    """The data centre, in a market that minds ping."""


def member_ids(requests: Sequence[Request]) -> list[int]:
    """The ids of all members, in ascending order."""
    return sorted([i for r in requests for i in range(r.id, r.id + r.size)])


def ending(outcome: str, time: float, tickets: Sequence[int], charge: Charge | None) -> Ending:
    """`tickets` are those of `member_ids`, in that order."""
    if charge is None:
        return Ending(outcome, time, tuple(sorted(tickets)))
    order = sorted(range(len(tickets)), key=tickets.__getitem__)
    teams = tuple(charge.teams[i] for i in order) if any(charge.teams) else ()
    roles = tuple(charge.roles[i] for i in order) if charge.roles else ()
    return Ending(outcome, time, tuple(sorted(tickets)), teams, roles, charge.region)
