"""The least added driving: the dispatcher of RidePy.

As a passenger asks, try every place for the pickup and the drop-off in every car's list of stops.
Take the one that adds least driving and keeps all deadlines and seats, or else refuse.
"""

from dataclasses import dataclass

import numpy as np

from marketsim._model.fleet.routes import END
from marketsim._strategies.fleets.first_come import FirstCome
from marketsim._strategies.fleets.inserting import best_car
from marketsim._strategies.strategy import Request


@dataclass
class Insertion(FirstCome):
    """Insert each trip where it adds least driving and keeps every promise."""

    def on_start(self) -> None:
        super().on_start()
        self._car = np.zeros(1, dtype=np.int64)
        self._floors = np.empty(len(self._ledger.routes.cars))
        self._stops = np.zeros((1, self.market.most_stops + 1), dtype=np.int64)

    def _place(self, passenger: Request) -> bool:
        engine = self._ledger
        pickup = engine.spot_of[passenger.id]
        car = best_car(engine.routes, pickup, self.now, self._stops, self._floors)
        if car != END:
            self._car[0] = car
            engine.assign(passenger, self._car, self._stops)
        return car != END
