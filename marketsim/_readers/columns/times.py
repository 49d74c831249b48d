"""Which column is the time of a row, and which its date."""

import math

import numpy as np

from marketsim._readers.cells.time_cells import DAY
from marketsim._readers.columns.header import END, START, Header, argument
from marketsim._readers.columns.names import NAMES, known_name
from marketsim._readers.columns.sample import Kind, Sample, in_order
from marketsim._readers.columns.stages import REQUEST, SAME_REQUEST, says_wait

_LONGEST_HEAD = 62 * DAY
"""A log's first rows lie within weeks, where birthdays and the like are scattered over years."""


def find_time(header: Header) -> None:
    """Fill the roles of time and date, or raise for a column that stays in doubt."""
    if "time" not in header.given:
        _choose_time(header)
    time = header.roles.get("time")
    if time is None or not header.is_open("date"):
        return
    if time.kind in (Kind.CLOCK, Kind.NUMBER):
        _find_days(time, header)
    elif _is_only_dates(time):
        _find_time_of_day(time, header)


def _choose_time(header: Header) -> None:
    time, date = header.roles.get("time"), header.roles.get("date")
    moments = header.free(Kind.MOMENT) + ([date] if date and date.kind is Kind.MOMENT else [])
    if time:
        moments = [moment for moment in moments if _is_better(moment, time)]
    if time and not moments:
        if time.kind is Kind.NUMBER and says_wait(time) and not in_order(time.numbers):
            header.notes.warn(
                f"The numbers in '{time.label}' are out of order, so they may be waits. Name the "
                "times of arrival with --column time=NAME, even if they are these."
            )
    elif candidates := moments or header.free(Kind.CLOCK) or header.free(Kind.DAY):
        header.roles["time"] = _likeliest(candidates, header)
        if header.roles["time"] is date:
            del header.roles["date"]


def _is_better(moment: Sample, named: Sample) -> bool:
    """A column named like a time may hold waits, words such as 'evening', or half of a moment."""
    if named.kind is Kind.TEXT:
        return not any(character.isdigit() for character in named.filled[0])
    lags = moment.seconds - named.seconds
    lags = lags[~np.isnan(lags)]
    if len(lags) == 0:
        return False
    if _is_only_dates(named):
        return 0 < float(np.median(lags)) < DAY and not _is_only_dates(moment)
    if named.kind is Kind.MOMENT:
        return False
    if np.ptp(lags % DAY) <= 1:
        # Both tell the same time. A written moment can lend its days, but a Unix time cannot.
        return named.kind is Kind.CLOCK and not np.isnan(moment.typical)
    is_scattered = in_order(moment.seconds) and not in_order(named.seconds)
    return says_wait(named) or (named.kind is Kind.NUMBER and is_scattered)


def _likeliest(candidates: list[Sample], header: Header) -> Sample:
    """By name; or the first, if the others follow it in every row as an end follows a start."""
    first, *others = (
        [s for s in candidates if known_name(s.label) in NAMES["time"]]
        or [s for s in candidates if s.says(REQUEST)]
        or [s for s in candidates if s.says(START)]
        or [s for s in candidates if not s.says(END)]
        or candidates
    )
    for other in others:
        lags = other.lags_behind(first)
        if len(lags) == 0 or lags.min() < 0 or np.median(lags) > SAME_REQUEST:
            listed = ", ".join(sample.quote() for sample in [first, *others][:10])
            raise header.notes.error(
                f"any of {listed} may be the time of a request. Name it with --column time=NAME."
            )
    return first


def _is_only_dates(sample: Sample) -> bool:
    return sample.kind in (Kind.DAY, Kind.MOMENT) and not (sample.seconds % DAY > 0).any()


def _find_time_of_day(date: Sample, header: Header) -> None:
    clocks = [s for s in header.free(Kind.CLOCK) if not s.says(END) and not says_wait(s)]
    hours = [s for s in header.free(Kind.NUMBER) if s.words[-1:] in (["hour"], ["hhmm"])]
    if clocks:
        header.roles |= {"date": date, "time": _likeliest(clocks, header)}
    elif hours and date.kind is Kind.DAY:
        raise header.notes.error(
            f"{date.quote()} has only dates, and {hours[0].quote()} is a number. Write the time of "
            f"day as hh:mm:ss in one column, or pass it over with --ignore {argument(hours[0])}."
        )


def _find_days(time: Sample, header: Header) -> None:
    """Without their days, the times of several days would be laid over one another."""
    written = [s for s in header.free(Kind.MOMENT) if np.isnan(s.typical)]
    dates = header.free(Kind.DAY) + written
    dates = [s for s in dates if not s.says(END)] or dates
    near = [sample for sample in dates if _span(sample) < _LONGEST_HEAD]
    if time.kind is Kind.NUMBER:
        header.offer("days", [s for s in near if s.kind is Kind.DAY and in_order(s.seconds)])
    elif near and all(np.array_equal(s.seconds // DAY, near[0].seconds // DAY) for s in near[1:]):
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
                if s.says("day|weekday|dow|dayof(week|month)") and not s.says("type|is|part|time")
            ],
        )


def _span(sample: Sample) -> float:
    known = sample.seconds[~np.isnan(sample.seconds)]
    return float(np.ptp(known)) if len(known) else math.inf
