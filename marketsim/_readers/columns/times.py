"""Which column is the time of a request, and what each other time or date in the table is."""

import re

import numpy as np
import pyarrow as pa

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._readers.cells.dates import read_stamps
from marketsim._readers.cells.table import Column
from marketsim._readers.cells.time_cells import DAY, HOUR
from marketsim._readers.cells.times import epoch_unit, in_seconds
from marketsim._readers.columns.header import END, START, Header, argument
from marketsim._readers.columns.names import NAMES, is_queue_log, is_trip_file, known_name
from marketsim._readers.columns.sample import Kind, Sample
from marketsim._readers.notes import Notes

WAIT = r"wait\w*|(time)?inqueue|(queue|search|matchmaking)(d?time|duration|seconds|secs|ms)"
_REQUEST = (
    r"req\w*|order\w*|book\w*|call\w*|hail\w*|join\w*|enq\w*|queued|enter\w*|search\w*|ticket"
)
_DISPATCH = r"accept\w*|dispatch\w*|assign\w*|\w*scene|driver|shift"
_MATCH = r"match(ed|time)?|found|game|paired|assigned|pop(ped)?|played"
_LEAVE = r"leave\w*|left|cancel\w*|dequeue\w*|exit\w*|abandon\w*|end(ed|time)?|resolved"
_TIME = r"\w*time|\w*stamp|at|ts|t"
_SAME_REQUEST = 3 * HOUR
"""Times further apart than this, such as an account's creation, are not stages of one request."""


def find_times(header: Header) -> None:
    """Give roles to the table's times and dates, or raise for one that stays in doubt."""
    if "time" not in header.given:
        _choose_time(header)
    if not header.has("time"):
        return
    time = header.roles["time"]
    if (
        "time" not in header.given
        and says_wait(time)
        and not _in_order(time.numbers)
        and time.kind is Kind.NUMBER
    ):
        header.notes.warn(
            f"The numbers in '{time.label}' are out of order, so they may be waits, not times of "
            "arrival. Name the column of arrivals with --column time=NAME, even if it is this one."
        )
    _add_clock_or_date(header)
    if "time" not in header.given:
        _prefer_the_request(header)
    later = _later_times(header)
    if is_queue_log(header.roles):
        _find_ticket_ends(header, later)
    elif header.has("lon", "place", "path", "zone"):
        _find_trip_ends(header, later)


def _choose_time(header: Header) -> None:
    time, date = header.roles.get("time"), header.roles.get("date")
    moments = header.free(Kind.MOMENT) + ([date] if date and date.kind is Kind.MOMENT else [])
    if time and not (moments and _is_no_arrival(time, moments[0], header)):
        return
    candidates = moments or header.free(Kind.CLOCK) or header.free(Kind.DAY)
    for narrower in (
        [s for s in candidates if known_name(s.label) in NAMES["time"]],
        [s for s in candidates if s.says(_REQUEST)],
        [s for s in candidates if s.says(START)],
        [s for s in candidates if not s.says(END)],
    ):
        if narrower:
            candidates = narrower
            break
    if len(candidates) > 1:
        # Of a start and an end, the start comes first in every row.
        lags = [_lags(candidates[0], other, header) for other in candidates[1:]]
        if not all(len(lag) and lag.min() >= 0 and np.median(lag) < _SAME_REQUEST for lag in lags):
            listed = ", ".join(sample.quote() for sample in candidates[:10])
            raise header.notes.error(
                f"any of {listed} may be the time of a request. Name it with --column time=NAME."
            )
    if candidates:
        header.roles["time"] = candidates[0]
        if candidates[0] is date:
            del header.roles["date"]


def _is_no_arrival(time: Sample, moment: Sample, header: Header) -> bool:
    """A column named like a time may hold waits, or words such as 'evening'."""
    if time.kind is Kind.TEXT:
        return not any(character.isdigit() for character in time.filled[0])
    if time.kind not in (Kind.NUMBER, Kind.CLOCK):
        return False
    own, others = _seconds(time, header), _seconds(moment, header)
    known = ~np.isnan(own + others)
    if not known.any() or np.ptp((others - own)[known] % DAY) <= 1:
        return False
    return says_wait(time) or (
        time.kind is Kind.NUMBER and _in_order(others[known]) and not _in_order(own[known])
    )


def says_wait(sample: Sample) -> bool:
    """Whether the label is one that a length of waiting goes by."""
    return sample.says(WAIT) or bool(re.fullmatch(WAIT, known_name(sample.label)))


def _in_order(values: Floats) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool(min((steps < 0).sum(), (steps > 0).sum()) <= len(steps) // 10)


def _add_clock_or_date(header: Header) -> None:
    """A date and a time of day belong together, whatever they are called."""
    time = header.roles["time"]
    if time.kind in (Kind.DAY, Kind.MOMENT) and header.is_open("date"):
        clocks = [s for s in header.free(Kind.CLOCK) if not s.says(END) and not says_wait(s)]
        if clocks and not (_seconds(time, header) % DAY > 0).any():
            header.roles |= {"date": time, "time": clocks[0]}
        return
    if time.kind not in (Kind.CLOCK, Kind.NUMBER) or not header.is_open("date"):
        return
    dates = [
        s for s in header.free(Kind.DAY, Kind.MOMENT) if np.isnan(s.typical) or s.kind is Kind.DAY
    ]
    dates = [s for s in dates if not s.says(END)] or dates
    # Birthdays and the like are scattered over years, where a log's own days follow one another.
    days = {sample: _seconds(sample, header) for sample in dates}
    near = [s for s, at in days.items() if np.ptp(at[~np.isnan(at)].tolist() or [0]) < 62 * DAY]
    if time.kind is Kind.NUMBER:
        header.offer("days", [s for s in near if s.kind is Kind.DAY and _in_order(days[s])])
    elif len(near) == 1 or (near and all(s.cells == near[0].cells for s in near)):
        header.offer("days", near)
    elif dates:
        cause = f"may be the date of the times in '{time.label}'"
        raise header.doubt(dates[0], cause, f"--column date={argument(dates[0])}")
    else:
        header.offer(
            "days",
            [
                s
                for s in header.free()
                if s.says(r"(week)?day|dow")
                and s.words[1:] in ([], ["of", "week"], ["of", "month"])
            ],
        )


def _prefer_the_request(header: Header) -> None:
    """Of the times of one request, it arrives at the first."""
    time = header.roles["time"]
    earlier = [s for s, lag in _stages(header).items() if lag < 0 and not s.says(_DISPATCH)]
    starts = [s for s in earlier if s.says(_REQUEST) or known_name(s.label) in NAMES["time"]]
    if not is_queue_log(header.roles):
        starts += [s for s in earlier if s.says(f"{START}|creat\\w*")]
    if not earlier or time.says(_REQUEST):
        return
    if starts:
        header.roles["time"] = starts[0]
        header.notes.assume(
            f"Requests arrive at '{starts[0].label}', which is earlier than '{time.label}' "
            "(--column)."
        )
    elif time.kind is not Kind.NUMBER:
        cause = f"is earlier than '{time.label}', so it may be when the request was made"
        raise header.doubt(earlier[0], cause, f"--column time={argument(earlier[0])}")


def _later_times(header: Header) -> list[Sample]:
    return [sample for sample, lag in _stages(header).items() if lag >= 0]


def _stages(header: Header) -> dict[Sample, float]:
    """The table's other times of the same request, earliest first, each with its usual lag."""
    time, found = header.roles["time"], {}
    for other in header.free(time.kind):
        is_a_length = says_wait(other) or other.says("duration|length")
        if time.kind is Kind.MOMENT or (
            not is_a_length and (time.kind is Kind.CLOCK or other.says(_TIME))
        ):
            lags = _lags(time, other, header)
            # A fixed lag in quarters of an hour is the same instant in another time zone.
            in_another_zone = len(lags) and np.ptp(lags) == 0 and lags[0] % 900 == 0 and lags[0] < 0
            if (
                len(lags)
                and abs(lag := float(np.median(lags))) < _SAME_REQUEST
                and not in_another_zone
            ):
                found[other] = 0.0 if -2 < lag < 0 else lag
    return dict(sorted(found.items(), key=lambda entry: entry[1]))


def _find_ticket_ends(header: Header, later: list[Sample]) -> None:
    waits = header.free(Kind.NUMBER, Kind.CLOCK, Kind.EMPTY)
    limits = r"max\w*|limit|est\w*|expected|avg|mean|at|start\w*"
    header.offer("wait", [s for s in waits if says_wait(s) and not s.says(limits)])
    matched = [s for s in later if s.says(_MATCH)]
    header.offer("match_time", [s for s in matched if not s.says(END)])
    header.offer("leave_time", [s for s in later if s.says(_LEAVE) and s not in matched])


def _find_trip_ends(header: Header, later: list[Sample]) -> None:
    later = [sample for sample in later if not sample.says(_DISPATCH)]
    header.offer("pickup_time", [s for s in later if s.says(START) and not s.says(END)])
    header.offer("to_time", [s for s in reversed(later) if s.says(END)])
    if not is_trip_file(header.roles):
        return
    lengths = header.free(Kind.NUMBER, Kind.CLOCK, Kind.TEXT)
    length = r"(trip|ride|travel|journey)(time|mins?|minutes|secs?|seconds)\w*|.*duration.*"
    lengths = [s for s in lengths if re.fullmatch(length, "".join(s.words)) and not says_wait(s)]
    if header.is_open("to_time"):
        header.offer("duration", lengths)
    unused = [sample for sample in later if sample in header.free()]
    if header.is_missing and len(unused) == 1:
        header.offer("to_time", unused)
    if unused and header.is_open("to_time", "duration"):
        cause = "may be when each trip ended"
        raise header.doubt(unused[-1], cause, f"--column to_time={argument(unused[-1])}")


def _lags(first: Sample, second: Sample, header: Header) -> Floats:
    """How much later the second is, in the rows that have both."""
    lags = _seconds(second, header) - _seconds(first, header)
    if first.kind is Kind.CLOCK:
        lags = (lags + DAY / 2) % DAY - DAY / 2
    return np.asarray(lags[~np.isnan(lags)])


def _seconds(sample: Sample, header: Header) -> Floats:
    """Good enough to compare columns. The reading proper states or refuses what is guessed here."""
    if sample.kind is Kind.NUMBER:
        return sample.numbers
    if unit := epoch_unit(sample.typical):
        return in_seconds(np.where(sample.numbers > 0, sample.numbers, np.nan), unit)
    column = Column(sample.label, pa.chunked_array([sample.cells], pa.string()))
    rows, unheard = np.arange(len(sample.cells)), Notes(header.notes.path)
    try:
        stamps = read_stamps([column], rows, header.options, unheard)[0]
    except InputError:
        day_first = header.options.model_copy(update={"date_order": "dmy"})
        stamps = read_stamps([column], rows, day_first, unheard)[0]
    return stamps.wall if stamps.offset is None else stamps.wall - np.nan_to_num(stamps.offset)
