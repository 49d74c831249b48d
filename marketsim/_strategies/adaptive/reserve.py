"""A surplus that cannot be turned away, kept off the board so that each event stays quick.

Where a side's crowd is so large that one more changes no price, a request queues behind its nearest
neighbour of that side, and comes back when its turn does.
"""

from collections import deque

import numpy as np

from marketsim._strategies.adaptive.board import DISTANCE, ID, SIDE, Board
from marketsim._strategies.strategy import Request


class Reserve:
    """The requests that are set aside. `queues` has them by the id of the one on the board.

    One who leaves is taken out of `ids` at once, and out of its queue later.
    """

    def __init__(self) -> None:
        self.queues: dict[int, deque[Request]] = {}
        self.ids: set[int] = set()

    def add(self, request: Request, board: Board) -> None:
        """For the request that was the last to be measured from. Its own queue comes along."""
        table = board.table[:, : board.counts[0]]
        is_neighbour = (table[SIDE] == request.side) & (table[ID] != request.id)
        nearest = int(table[ID, np.where(is_neighbour, table[DISTANCE], np.inf).argmin()])
        own = self.queues.pop(request.id, deque())
        own.appendleft(request)
        shorter, longer = sorted((own, self.queues.get(nearest, deque())), key=len)
        longer.extend(shorter)
        self.ids.add(request.id)
        if len(longer) > 2 * len(self.ids):
            longer = deque(each for each in longer if each.id in self.ids)
        self.queues[nearest] = longer

    def successor(self, gone: Request) -> Request | None:
        """The first behind `gone` who still waits, and who takes over its queue."""
        queue = self.queues.pop(gone.id, None)
        while queue:
            request = queue.popleft()
            if request.id in self.ids:
                self.ids.remove(request.id)
                self.queues[request.id] = queue
                return request
        return None
