"""A tree over sites that are fixed before the run, and the way from a place to its vertex."""

from collections.abc import Callable
from functools import cache

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._model.market import Market
from marketsim._strategies.papers.trees.embedding import random_tree
from marketsim._strategies.papers.trees.vertex import AnyVertex, Locator
from marketsim._strategies.strategy import Engine, Request
from marketsim.spaces import Streets, Tree
from marketsim.spaces._finite import TableSpace

_SAMPLES_PER_SITE = 10


def tree_over_sites(
    market: Market, engine: Engine, most: int, new_vertex: Callable[[], AnyVertex]
) -> Locator[AnyVertex] | None:
    """The market's own tree or a random one; None where no places are known in advance.

    Every point of a finite space is a site. Other spaces get up to `most`.
    """
    space, scale = market.space, market.cost_per_distance
    if isinstance(space, TableSpace):
        if isinstance(space, Tree):
            parent, way = space.parent, space.weight
        else:
            parent, way = random_tree(space.matrix, engine.rng)
        vertices = _vertices(parent, scale * way, new_vertex)
        return lambda place: vertices[int(place[0])]
    sites = _sites(market, engine, most)
    if not len(sites):
        return None
    parent, way = random_tree(
        np.array([space.distances(site, sites) for site in sites]), engine.rng
    )
    locate = _nearest_site(market, sites, _vertices(parent, scale * way, new_vertex))
    return cache(locate) if isinstance(space, Streets) else locate


def _sites(market: Market, engine: Engine, most: int) -> Floats:
    if isinstance(market.space, Streets):
        places = np.arange(len(market.space.node_lon_lat), dtype=np.float64)[:, None]
    elif forecast := engine.forecast():
        step = 1 + len(forecast.place) // (_SAMPLES_PER_SITE * most)
        places = np.unique(forecast.place[::step], axis=0)
    else:
        return np.zeros((0, 0))
    return engine.rng.permutation(places)[:most]


def _vertices(parent: Ints, length: Floats, new_vertex: Callable[[], AnyVertex]) -> list[AnyVertex]:
    """The vertex of each site. Sites no distance apart share one."""
    owner = np.where((length == 0) & (parent >= 0), parent, np.arange(len(parent)))
    while (owner != owner[owner]).any():
        owner = owner[owner]
    own = {site: new_vertex() for site in np.unique(owner).tolist()}
    for site, vertex in own.items():
        if parent[site] >= 0:
            vertex.hang(own[owner[parent[site]]], float(length[site]))
    return [own[site] for site in owner.tolist()]


def _nearest_site(market: Market, sites: Floats, vertices: list[AnyVertex]) -> Locator[AnyVertex]:
    # Imported here, since only snapping needs the compiler.
    from marketsim._strategies.parts.pool import Pool

    pool = Pool(market)
    for number, site in enumerate(sites.tolist()):
        pool.add(Request(number, 0.0, tuple(site), 0, 1))
    return lambda place: vertices[pool.distances(place).argmin()]
