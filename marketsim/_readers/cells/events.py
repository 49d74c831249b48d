"""What the words in a log's cells mean: a request's side, and a ticket's events."""

import re
from enum import IntEnum

from marketsim._model.market import DRIVER, PASSENGER
from marketsim._readers.cells.labels import words

SIDES = dict.fromkeys(("1", "+1", "driver", "supply", "seller", "dropoff", "drop-off"), DRIVER)
SIDES |= dict.fromkeys(("-1", "−1", "passenger", "rider", "demand", "buyer", "pickup"), PASSENGER)


class Event(IntEnum):
    JOIN = 0
    MATCH = 1
    LEAVE = 2
    OTHER = 3


_QUEUE = r"queue|search\w*|ticket|matchmaking|request\w*|mm"
_GAME = r"match|game|lobby"
_OVER = r"end\w*|over|finish\w*|result|stop\w*"
_LEAVE = (
    r"leav\w*|left|cancel\w*|timeout|timed|expir\w*|abandon\w*|quit|dequeue\w*|exit\w*|fail\w*"
    r"|disconnect\w*|remov\w*"
)
_MATCH = r"matched|found|succe\w*|paired|assigned|pop(ped)?"
_JOIN = r"join\w*|enqueue\w*|queued?|enter\w*|search(ing)?|request(ed)?|arriv(e|al)|add(ed)?"
_BEGIN = r"start\w*|creat\w*|submit\w*|begin"


def event_of(value: str) -> Event:
    """What a value such as 'QUEUE_JOIN', 'ticket_cancelled' or 'MatchFound' stands for."""
    parts = words(value[:100])

    def says(pattern: str) -> bool:
        return any(re.fullmatch(pattern, part) for part in parts)

    in_a_game = says(_GAME) and not says(_QUEUE)
    if says(f"{_LEAVE}|{_OVER}"):
        return Event.LEAVE if not in_a_game and says(f"{_LEAVE}|{_QUEUE}") else Event.OTHER
    if in_a_game or says(_MATCH):
        return Event.MATCH
    about_the_queue = all(
        re.fullmatch(f"{_JOIN}|{_QUEUE}|{_BEGIN}|player|user|ride|trip|event|in|to|match", part)
        for part in parts
    )
    if about_the_queue and (says(_JOIN) or (says(_BEGIN) and says(_QUEUE))):
        return Event.JOIN
    return Event.OTHER
