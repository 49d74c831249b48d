"""One waiting request, and its members' columns."""

from collections.abc import Sequence
from typing import NamedTuple

from marketsim._model.seating import Row
from marketsim.spaces._space import Place, Space


class Request(NamedTuple):
    """A waiting request, or a whole party."""

    id: int
    """Grows with the order of arrival, from 0."""
    time: float
    place: Place
    """Coordinates, such as `(rating,)`, or `(index,)` in a space of points."""
    side: int
    """+1 for a driver, -1 for a passenger and 0 in a one-sided market."""
    size: int
    """The seats it takes: more than 1 for a party, whose place is its most central member's."""


Members = tuple[Sequence[Row], Sequence[Place]]
"""The row and the place of each member of a request."""


def central_place(space: Space, places: Sequence[Place]) -> Place:
    """The place whose farthest other is nearest, whatever the order of the members."""
    if len(places) <= 2:
        return min(places)
    return min((max(space.between(place, other) for other in places), place) for place in places)[1]
