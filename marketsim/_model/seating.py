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
    """A rule set at its loosest steps. Each of `parties` is what `ticket` gave."""

    @property
    def min_players(self) -> int: ...

    @property
    def team_sizes(self) -> Sequence[tuple[int, int]]:
        """The fewest and the most players of each team."""

    @property
    def rating(self) -> str | None:
        """The attribute that its teams are balanced by."""

    def notes(self, columns: Sequence[str], /) -> list[str]:
        """What a run on arrivals with these columns assumes and leaves out."""

    def ticket(self, rows: Sequence[Row], /) -> Any:
        """A party's rows, read once."""

    def seat(self, parties: Sequence[Any], /) -> Seating | None:
        """A seating that the rules allow, if there is one."""

    def allows(self, parties: Sequence[Any], seating: Seating, /) -> bool:
        """Whether the rules allow this seating."""

    def may_join(self, parties: Sequence[Any], /) -> bool:
        """False only if no allowed match holds all of these."""
