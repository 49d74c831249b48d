"""A row's other times: of the request, the pickup and the drop-off; or of a ticket's end."""

import re

import numpy as np

from marketsim._readers.cells.time_cells import HOUR
from marketsim._readers.columns.header import END, START, Header, argument
from marketsim._readers.columns.names import NAMES, is_queue_log, is_trip_file, known_name
from marketsim._readers.columns.sample import Kind, Sample

SAME_REQUEST = 3 * HOUR
"""Times further apart than this, such as an account's creation, are not stages of one request."""
_SAME_INSTANT = 2

REQUEST = r"(req|order|book|call|hail|join|enq|enter|search)\w*|queued|ticket"
_WAIT = r"wait\w*|(time)?inqueue|(queue|search|matchmaking)(d?time|duration|seconds|secs|ms)"
_NO_REAL_WAIT = r"max\w*|limit|est\w*|expected|avg|mean|at|start\w*"
_OF_OTHERS = r"(accept|dispatch|assign|prev)\w*|\w*scene|driver|shift|last|login|session"
_MATCH = r"match(ed|time)?|found|game|paired|assigned|pop(ped)?|played"
_LEAVE = r"(leave|cancel|dequeue|exit|abandon)\w*|left|end(ed|time)?|resolved"
_TIME = r"\w*time|\w*stamp|at|ts|t"
_LENGTH = r"(trip|ride|travel|journey)(time|mins?|minutes|secs?|seconds)\w*|.*duration.*"


def find_stages(header: Header) -> None:
    """Give roles to the times beside the row's own, or raise for one that stays in doubt."""
    if "time" not in header.given:
        _prefer_the_request(header)
    later = {sample: lag for sample, lag in _stages(header).items() if lag > -_SAME_INSTANT}
    if is_queue_log(header.roles):
        _find_ticket_ends(list(later), header)
    elif header.has("lon", "place", "path", "zone"):
        _find_trip_ends({s: lag for s, lag in later.items() if not s.says(_OF_OTHERS)}, header)


def says_wait(sample: Sample) -> bool:
    """Whether the label is one that a length of waiting goes by."""
    return sample.says(_WAIT) or bool(re.fullmatch(_WAIT, known_name(sample.label)))


def _stages(header: Header) -> dict[Sample, float]:
    """The other times of the same request, earliest first, each with its usual lag."""
    time, found = header.roles["time"], {}
    for other in header.free(time.kind):
        lags = other.lags_behind(time) if _may_be_a_time(other) else np.empty(0)
        if len(lags) == 0 or abs(lag := float(np.median(lags))) >= SAME_REQUEST:
            continue
        in_another_zone = lag < 0 and lag % 900 == 0 and np.ptp(lags) == 0
        # Any two columns of small numbers lie close together, but stages keep their order.
        by_chance = time.kind is Kind.NUMBER and np.mean(lags * lag < 0) > 0.05
        if not in_another_zone and not by_chance:
            found[other] = lag
    return dict(sorted(found.items(), key=lambda entry: entry[1]))


def _may_be_a_time(sample: Sample) -> bool:
    if sample.kind is Kind.MOMENT:
        return True
    if says_wait(sample) or sample.is_named(_LENGTH):
        return False
    is_named = sample.says(_TIME) or sample.is_named("end|stop|finish|drop|dropoff|matched|left")
    return sample.kind is Kind.CLOCK or (sample.kind is Kind.NUMBER and is_named)


def _prefer_the_request(header: Header) -> None:
    """Of the times of one request, it arrives at the first."""
    time = header.roles["time"]
    earlier = [s for s, lag in _stages(header).items() if lag <= -_SAME_INSTANT]
    earlier = [sample for sample in earlier if not sample.says(_OF_OTHERS)]
    if not earlier or (time.says(REQUEST) and not time.says(f"pickup|{_MATCH}")):
        return
    words = REQUEST if is_queue_log(header.roles) else rf"{REQUEST}|{START}|creat\w*"
    if starts := [s for s in earlier if s.says(words) or known_name(s.label) in NAMES["time"]]:
        header.roles["time"] = starts[0]
        header.notes.assume(
            f"Requests arrive at '{starts[0].label}', which is earlier than '{time.label}' "
            "(--column)."
        )
    elif time.kind is not Kind.NUMBER:
        cause = f"is earlier than '{time.label}', so it may be when the request was made"
        raise header.doubt(earlier[0], cause, f"--column time={argument(earlier[0])}")


def _find_ticket_ends(later: list[Sample], header: Header) -> None:
    lengths = header.free(Kind.NUMBER, Kind.CLOCK, Kind.EMPTY)
    header.offer("wait", [s for s in lengths if says_wait(s) and not s.says(_NO_REAL_WAIT)])
    of_a_match = [sample for sample in later if sample.says(_MATCH)]
    header.offer("match_time", [sample for sample in of_a_match if not sample.says(END)])
    header.offer("leave_time", [s for s in later if s.says(_LEAVE) and s not in of_a_match])


def _find_trip_ends(later: dict[Sample, float], header: Header) -> None:
    header.offer("pickup_time", [s for s in later if s.says(START) and not s.says(END)])
    header.offer("to_time", [sample for sample in reversed(later) if sample.says(END)])
    if not is_trip_file(header.roles):
        return
    if header.is_open("to_time"):
        lengths = header.free(Kind.NUMBER, Kind.CLOCK, Kind.TEXT)
        header.offer("duration", [s for s in lengths if s.is_named(_LENGTH) and not says_wait(s)])
    unused = [s for s in later if s in header.free() and later[s] >= _SAME_INSTANT]
    if header.is_missing and len(unused) == 1:
        header.offer("to_time", unused)
    if unused and header.is_open("to_time", "duration"):
        cause = "may be when each trip ended"
        raise header.doubt(unused[-1], cause, f"--column to_time={argument(unused[-1])}")
