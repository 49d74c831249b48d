"""Which rule held players up most: an estimate for a run's `details`, and a sentence on it."""

from collections.abc import Mapping
from itertools import islice
from math import inf
from random import Random

from marketsim._model.request import Request

HELD_BY = "held_by_"
"""Before a rule's name: the share of all waiting during which that rule alone stood in the way."""
BEFORE_A_PASS = "waiting_for_a_pass"
"""The share of all waiting that came before a ticket's first pass."""

_LEAST_SHARE_NAMED = 0.005
_PASSES_ALL_SAMPLED = 100
_LEAST_SHARE_SAMPLED = 0.05


class Holdups:
    """After a pass, one waiting ticket stands for all, until the next pass."""

    def __init__(self, rules: list[str]) -> None:
        self.rules = rules
        self._random = Random(0)  # Its own, so that measuring changes no match.
        self._passes = 0
        self._last_pass = -inf
        self._all_waiting = self._first_waits = self._sampled_waiting = 0.0
        self._held = dict.fromkeys(rules, 0.0)
        self._picked: Request | None = None
        self._weight = 0.0
        self._blamed: list[str] = []

    def begin_pass(self, now: float, waiting: Mapping[int, Request]) -> None:
        self._end_sample(now)
        new = (request for request in waiting.values() if request.time > self._last_pass)
        self._first_waits += sum(request.size * (now - request.time) for request in new)
        self._last_pass = now
        self._passes += 1

    def pick(self, waiting: Mapping[int, Request]) -> Request | None:
        """The ticket to ask about; or None, since a long run needs only some of its passes."""
        share = max(_LEAST_SHARE_SAMPLED, min(1.0, _PASSES_ALL_SAMPLED / self._passes))
        if waiting and self._random.random() < share:
            position = self._random.randrange(len(waiting))
            self._picked = next(islice(waiting.values(), position, None))
            self._weight, self._blamed = len(waiting) / share, []
        return self._picked

    def blame(self, rules: list[str]) -> None:
        """Without any one of these, the picked ticket would have a match."""
        self._blamed = rules

    def end_wait(self, now: float, request: Request) -> None:
        if request is self._picked:
            self._end_sample(now)
        self._all_waiting += request.size * (now - request.time)
        if request.time > self._last_pass:
            self._first_waits += request.size * (now - request.time)

    def shares(self, now: float, waiting: Mapping[int, Request]) -> dict[str, float]:
        total = self._all_waiting + sum(r.size * (now - r.time) for r in waiting.values())
        first = self._first_waits / total if total else 0.0
        scale = (1 - first) / self._sampled_waiting if self._sampled_waiting else 0.0
        return {HELD_BY + n: scale * held for n, held in self._held.items()} | {
            BEFORE_A_PASS: first
        }

    def _end_sample(self, now: float) -> None:
        if self._picked is not None:
            waited = self._weight * self._picked.size * (now - self._last_pass)
            self._sampled_waiting += waited
            for name in self._blamed:
                self._held[name] += waited
            self._picked = None


def describe(details: Mapping[str, float]) -> str | None:
    """None unless the run played a rule set."""
    if BEFORE_A_PASS not in details:
        return None
    shares = {key.removeprefix(HELD_BY): v for key, v in details.items() if key.startswith(HELD_BY)}
    named = sorted((n for n in shares if shares[n] >= _LEAST_SHARE_NAMED), key=lambda n: -shares[n])
    between = f"{details[BEFORE_A_PASS]:.0%} of the waiting was for a ticket's first pass."
    if not named:
        return f"No one rule held players up: waits were for more players to come. {between}"
    others = "".join(f"; {name}, {shares[name]:.0%}" for name in named[1:3])
    return (
        f"{named[0]} held players up most: for {shares[named[0]]:.0%} of their waiting it alone "
        f"stood between them and a match{others}. {between}"
    )
