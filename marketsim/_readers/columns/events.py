"""Which column, if any, says that rows are of different kinds: two sides, or a ticket's events."""

from marketsim._readers.cells.events import SIDES, Event, event_of
from marketsim._readers.columns.header import Header
from marketsim._readers.columns.names import is_trip_file
from marketsim._readers.columns.sample import Kind, Sample


def find_side(header: Header) -> None:
    """A column of drivers and passengers is the side, whatever it is called."""
    if not is_trip_file(header.roles) and header.has("lon", "place", "x", "point"):
        event = (
            [header.roles["event"]] if header.has("event") and "event" not in header.given else []
        )
        header.offer("side", [s for s in event + header.free(Kind.TEXT) if _has_sides(s)])
        if event and event[0] is header.roles.get("side"):
            del header.roles["event"]


def find_events(header: Header) -> None:
    """A column in which some rows join. Whether the others then end them shows in the whole log."""
    header.offer("event", [sample for sample in header.free(Kind.TEXT) if _has_joins(sample)])
    if not header.has("event"):
        header.roles.pop("ticket", None)


def _has_sides(sample: Sample) -> bool:
    return {SIDES.get(cell.lower()) for cell in sample.filled} == set(SIDES.values())


def _has_joins(sample: Sample) -> bool:
    values = set(sample.filled)
    return len(values) <= 20 and any(event_of(value) is Event.JOIN for value in values)
