import pandas as pd
import pytest

import marketsim as ms


class InTurn(ms.Strategy):
    """Gives each driver the passenger at one end of the queue."""

    def __init__(self, end):
        self.end = end

    def on_arrival(self, request):
        passengers = [r for r in self.waiting.values() if r.side == -1]
        if request.side == 1:
            self.match(request, passengers[self.end])


@pytest.mark.parametrize("end", [0, -1])
def test_the_order_of_service_cannot_hide_waiting_in_the_warm_up(end):
    arrivals = pd.DataFrame(
        {"time": [0, 1, 12, 13, 20, 30], "side": [-1, -1, -1, 1, 1, 1], "x": [0, 0, 0, 2, 2, 2]}
    )
    result = ms.simulate(ms.Market(ms.spaces.Line(), two_sided=True), arrivals, InTurn(end))
    figures = result.summary(warm_up=10)
    # Two wait from 10 to 12, three until 13, two until 20, and one until 30.
    assert figures["waiting_cost"] == 4 + 3 + 14 + 10
    assert figures["total_cost"] == 31 + 6
    assert result.summary(warm_up=15)["connection_cost"] == 4
    assert result.summary()["total_cost"] == result.total_cost
