"""The stakes of a scenario's bets, settled once on arrivals that no replication meets."""

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.seeds import Seed, Stream
from marketsim._engine.simulation import Simulation
from marketsim._experiments.online_bound.bets import Bets
from marketsim._experiments.online_bound.law import Law
from marketsim._experiments.online_bound.prices import Prices
from marketsim._model.market import Market
from marketsim._optimum.solve import solve
from marketsim._scenarios.drawn.streams import StreamSource

_ONE_SIDE = [[0.96, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
_TWO_SIDES = [[0.74, 0.06, 0.08, 0.04], [0, 0.06, 0.29, 0.35], [-0.3, 0, 0, 0]]
"""The coefficients from which the fit starts: see `Bets`."""

_MOST_BALANCES, _LEAST_A_REQUEST = 6_000_000, 60
"""How many balances a run may keep."""
_FEWEST_FITTED, _MOST_PILOTS = 500, 5
_FIT_WORK, _MOST_ROUNDS = 1_500_000, 6
"""The rounds of the fit times the balances that each keeps."""

_PRICES, _PILOT, _REFUNDS = range(3)


class Fitted:
    """Gives the floor of any run of a scenario."""

    def __init__(self, source: StreamSource, market: Market) -> None:
        self._prices = Prices(Law(source, market), _generator(Seed(), _PRICES))
        size = max(len(source.pilot(Seed())), 1)
        self._most_arrivals = max(_MOST_BALANCES // size, _LEAST_A_REQUEST)
        seeds = [Seed(0, n) for n in range(min(-(-_FEWEST_FITTED // size), _MOST_PILOTS))]
        pilots = [Simulation(market, source.pilot(seed), seed) for seed in seeds]
        bets = [self._bets(pilot, _PILOT) for pilot in pilots if len(pilot.arrivals)]
        start = np.array(_TWO_SIDES if market.two_sided else _ONE_SIDE, np.float64)
        self.coefficients = np.zeros_like(start)
        if bets:
            most_rounds = _MOST_ROUNDS if market.two_sided else 1
            rounds = np.clip(_FIT_WORK // sum(own.work for own in bets), 1, most_rounds)
            floor, best = _improved(start, bets, rounds)
            if floor > sum(solve(pilot.requests()).lower for pilot in pilots):
                self.coefficients = best

    def floor(self, simulation: Simulation) -> float:
        """A lower bound on the run's hindsight optimum with the bets."""
        if not self.coefficients.any() or not len(simulation.arrivals):
            return solve(simulation.requests()).lower
        return self._bets(simulation, _REFUNDS).floor(self.coefficients)[0]

    def _bets(self, simulation: Simulation, purpose: int) -> Bets:
        rng = _generator(simulation.seed, purpose)
        return Bets(simulation, self._prices, rng, self._most_arrivals)


def _generator(seed: Seed, purpose: int) -> np.random.Generator:
    return seed.generator(Stream.FORECAST, 0, purpose)  # No stream's name starts with a 0 byte.


def _improved(coefficients: Floats, bets: list[Bets], rounds: int) -> tuple[float, Floats]:
    """The highest floor found, and its coefficients. The floor is concave in them, so climb it,
    with a step for each that shrinks when its slope turns."""
    tried = []
    steps, before = 0.03 + 0.06 * np.abs(coefficients), np.zeros_like(coefficients)
    for _ in range(rounds):
        found = [own.floor(coefficients) for own in bets]
        floor, slopes = sum(own[0] for own in found), np.sum([own[1] for own in found], axis=0)
        tried.append((floor, coefficients))
        steps *= np.where(slopes * before < 0, 0.5, 1.2)
        coefficients, before = coefficients + steps * np.sign(slopes), slopes
    return max(tried, key=lambda own: own[0])
