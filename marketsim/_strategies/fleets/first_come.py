"""Deciding for each passenger as they ask."""

from marketsim._model.market import PASSENGER
from marketsim._strategies.fleets.base import FleetStrategy
from marketsim._strategies.strategy import Request


class FirstCome(FleetStrategy):
    """A passenger whom no car takes is turned away; where nobody may be, they wait for one."""

    def on_start(self) -> None:
        self._held: dict[int, Request] = {}

    def on_arrival(self, request: Request) -> None:
        if request.side != PASSENGER:
            if self._held:
                self._retry(request)
        elif not self._place(request):
            if self.market.may_reject and self.market.penalties[PASSENGER] is not None:
                self.reject(request)
            else:
                self._held[request.id] = request

    def on_departure(self, request: Request) -> None:
        self._held.pop(request.id, None)

    def _place(self, passenger: Request) -> bool:
        """Give `passenger` to a car, if one takes them."""
        raise NotImplementedError

    def _retry(self, driver: Request) -> None:
        for passenger in list(self._held.values()):
            if self._place(passenger):
                del self._held[passenger.id]
            elif driver.id not in self.waiting:
                return
