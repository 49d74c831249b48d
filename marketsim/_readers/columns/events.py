"""Which column, if any, says that rows are of different kinds: two sides, or a ticket's events."""

from collections.abc import Iterable

from marketsim._readers.cells.events import SIDES, Event, event_of
from marketsim._readers.columns.header import Header
from marketsim._readers.columns.names import is_trip_file
from marketsim._readers.columns.sample import Kind, Sample

ONE_SIDE = "one side"
"""The role of a column whose first rows all name the same side."""


def find_side(header: Header) -> None:
    """A column of drivers and passengers is the side, whatever it is called."""
    if not is_trip_file(header.roles) and header.has("lon", "place", "x", "point"):
        event = (
            [header.roles["event"]] if header.has("event") and "event" not in header.given else []
        )
        header.offer(
            "side", [s for s in event + header.free(Kind.TEXT) if has_both_sides(s.filled)]
        )
        if event and event[0] is header.roles.get("side"):
            del header.roles["event"]
    if (
        header.is_open("side")
        and not is_trip_file(header.roles)
        and header.has("lon", "place")
        and not header.has("x")
    ):
        # A file may list all of one side first, so the rest of the column has to decide.
        one_sided = [
            s for s in header.free(Kind.TEXT) if {cell.lower() for cell in s.filled} <= SIDES.keys()
        ]
        header.offer(ONE_SIDE, one_sided)


def has_both_sides(values: Iterable[str]) -> bool:
    """Whether they name drivers and passengers, and nothing else."""
    return {SIDES.get(value.strip().lower()) for value in values if value} == set(SIDES.values())


def find_events(header: Header) -> None:
    """A column in which some rows join. Whether the others then end them shows in the whole log."""
    header.offer("event", [sample for sample in header.free(Kind.TEXT) if _has_joins(sample)])
    if not header.has("event"):
        header.roles.pop("ticket", None)


def _has_joins(sample: Sample) -> bool:
    values = set(sample.filled)
    return len(values) <= 20 and any(event_of(value) is Event.JOIN for value in values)
