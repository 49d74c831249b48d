"""A few weighted places that stand for where each stream's requests arrive.

Hindsight exploits any error in a refund, so a plain sample is too rough. A large one is cut into
small cells, and a random member speaks for each: a mean over those is still unbiased.
"""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.seeds import Seed
from marketsim._model.market import Market
from marketsim._model.requests import Requests
from marketsim._scenarios.drawn.streams import ArrivalStream
from marketsim.spaces._space import Space

DRAWN, CELLS = 30_000, 500


class Sample(NamedTuple):
    """Stream `s` has the rows from `start[s]` to `start[s + 1]`."""

    place: Floats
    share: Floats
    """Of its stream's arrivals."""
    start: Ints
    price: Floats
    """See `prices`."""


def draw_sample(market: Market, streams: list[ArrivalStream], rng: np.random.Generator) -> Sample:
    """A party is at the place of its first member. All prices are 0."""
    places, shares = [], []
    for stream in streams:
        drawn = Requests.from_table(market, stream.sample(rng, DRAWN), Seed())
        place, share = _thinned(market.space, drawn.place[drawn.party_size > 0], rng)
        places.append(place)
        shares.append(share)
    start = np.cumsum([0, *map(len, shares)])
    return Sample(np.concatenate(places), np.concatenate(shares), start, np.zeros(start[-1]))


def _thinned(space: Space, places: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Cells hold fewer where places are sparse, since the waits there are long."""
    from scipy.spatial import KDTree

    places = places[KDTree(places, leafsize=4, balanced_tree=False).indices]
    way = np.append(0, np.sqrt(space.distances(places[:-1], places[1:])).cumsum())
    cell = np.floor(way * (CELLS / way[-1] if way[-1] else 0))
    _, first, count = np.unique(cell, return_index=True, return_counts=True)
    return places[first + rng.integers(count)], count / len(places)
