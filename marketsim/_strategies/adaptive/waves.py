"""Noticing that arrivals come in waves: how fast they come in one, and how soon it is over."""

from math import inf, log
from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints

_EVIDENCE, _EVIDENCE_PER_GAP = 1.0, 0.2
"""How much better, in log likelihood, two kinds of gap must explain the arrivals than one."""
_ODDS_OF_AN_END = 6.0
"""A wave is taken to be over once that is this many times as likely as not."""
_PRIOR_WAVES = 2.0


class Pace(NamedTuple):
    """How soon one side's requests come. All 0 means that they come steadily."""

    gap: float = 0.0
    """The mean time between them."""
    delay: float = 0.0
    """What is added to a wait for them because they come in clumps."""
    wave_gap: float = 0.0
    """The wait for a wave that brings any."""


class Waves(NamedTuple):
    """What the recent waves were like."""

    in_wave: dict[int, Pace]
    in_lull: dict[int, Pace]
    """For each side that comes in waves."""
    least_lull: float
    """A longer gap than this lies between two waves."""
    pauses: list[float]
    """The silence after which a wave is probably over, by how many instants it has had."""
    dispersion: float
    """The variance of a side's surplus, over what it would be if all came one by one."""

    def pause(self, instants: int) -> float:
        return self.pauses[min(instants, len(self.pauses)) - 1]


def find_waves(times: dict[int, Floats]) -> Waves | None:
    """From each side's latest times of arrival, over one period. None if they come steadily."""
    sides = len(times)
    if sides == 2:
        wavy = [side for side in times if _least_lull(np.diff(np.unique(times[side]))) < inf]
        if len(wavy) == 1:
            times = {wavy[0]: times[wavy[0]]}
    instants = np.unique(np.concatenate(list(times.values())))
    gaps = np.diff(instants)
    least_lull = _least_lull(gaps)
    if least_lull == inf:
        return None
    is_lull = np.append(True, gaps > least_lull)
    wave_of, busy = is_lull.cumsum() - 1, gaps[~is_lull[1:]]
    # The last wave may not be over, and so only its gaps count.
    periods = np.diff(instants[is_lull])
    whole_waves, elapsed = len(periods), periods.sum()
    # A side that comes steadily begins its wait for the other's wave partway through a lull.
    rest = 1.0 if len(times) == sides else periods @ periods / elapsed / (2 * periods.mean())
    soon = min(rest, _best_period(periods) / periods.mean())
    in_wave, in_lull, sizes = {}, {}, {}
    for side, own in times.items():
        at = np.searchsorted(instants, own)
        sizes[side] = size = np.bincount(wave_of[at], minlength=whole_waves)[:whole_waves]
        wave_gap = elapsed / max(np.count_nonzero(size), 1)
        followers = np.count_nonzero(~is_lull[at])
        gap = min(busy.sum() / followers if followers else inf, wave_gap)
        in_wave[side] = Pace(gap, max(busy.mean() - gap, 0), wave_gap)
        # Most arrivals are in the larger waves, and so a wave counts by its size.
        gap, clump = elapsed / max(size.sum(), 1), size @ size / max(size.sum(), 1)
        in_lull[side] = Pace(gap, rest * gap * max(clump - 1, 0), soon * wave_gap)
    pauses = np.minimum(busy.mean() * _pauses(np.bincount(wave_of)), least_lull)
    surpluses = np.dot(list(sizes), list(sizes.values()))
    dispersion = max(surpluses @ surpluses / np.sum(list(sizes.values())), 1)
    return Waves(in_wave, in_lull, least_lull, pauses.tolist(), dispersion)


def _least_lull(gaps: Floats) -> float:
    """Split the gaps into short and long, each exponential, where that is likeliest; or inf."""
    count = len(gaps)
    if count < 2:
        return inf
    ordered = np.sort(gaps)
    shorts = np.arange(1.0, count)
    longs = shorts[::-1]
    short = ordered.cumsum()[:-1] / shorts
    long = ordered[::-1].cumsum()[-2::-1] / longs
    likelihoods = shorts * np.log(shorts / short) + longs * np.log(longs / long)
    at = likelihoods.argmax()
    evidence = likelihoods[at] - count * log(count / gaps.mean())
    if evidence < _EVIDENCE + _EVIDENCE_PER_GAP * count:
        return inf
    odds = shorts[at] * long[at] / (longs[at] * short[at])
    as_likely = log(odds) / (1 / short[at] - 1 / long[at])
    return float(np.clip(as_likely, ordered[at], (ordered[at] + ordered[at + 1]) / 2))


def _best_period(periods: Floats) -> float:
    """The wait for each wave that comes, for one who gives up at the best time: a Gittins index.

    It is below the mean where lulls are mostly short, and only a few are very long.
    """
    ordered, come = np.sort(periods), np.arange(1, len(periods) + 1)
    waits = (ordered.cumsum() + ordered * (len(periods) - come)) / come
    return float(waits[len(periods) // 4 :].min())


def _pauses(sizes: Ints) -> Floats:
    """In gaps. The chance that a wave ends at each size is that of past waves, but never 0 or 1.

    Where few have got so far, a wave is expected to go on for as long again, or a usual length.
    """
    ended = np.bincount(sizes[:-1], minlength=sizes.max() + 2)[1:]
    reached = ended[::-1].cumsum()[::-1]
    usual = np.maximum(sizes.sum() / ended.sum(), np.arange(1, len(ended) + 1))
    chance = (ended + _PRIOR_WAVES / usual) / (reached + _PRIOR_WAVES)
    return np.asarray(np.log1p(_ODDS_OF_AN_END * (1 - chance) / chance))
