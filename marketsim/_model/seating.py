"""Who plays in which team and where, and what the market asks of a rule set that decides it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

Row = Mapping[str, Any]
"""One request's columns."""


class Seating(NamedTuple):
    """The team of each party in a match, and its data centre."""

    teams: tuple[int, ...]
    region: str | None = None


class TeamRules(Protocol):
    """A rule set at its loosest steps. Each of `parties` is its members' rows."""

    @property
    def min_players(self) -> int: ...

    @property
    def team_sizes(self) -> Sequence[tuple[int, int]]:
        """The fewest and the most players of each team."""

    def seat(self, parties: Sequence[Sequence[Row]]) -> Seating | None:
        """A seating that the rules allow, if there is one."""

    def allows(self, parties: Sequence[Sequence[Row]], seating: Seating) -> bool:
        """Whether the rules allow this seating."""

    def may_join(self, parties: Sequence[Sequence[Row]]) -> bool:
        """False only if no allowed match holds all of these."""
