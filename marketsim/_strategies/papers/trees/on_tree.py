"""What the strategies of Ashlagi et al., Min-cost Bipartite Perfect Matching with Delays, share."""

from dataclasses import dataclass
from itertools import count
from typing import Generic

from marketsim._base.checks import positive, whole_number
from marketsim._base.errors import InputError
from marketsim._base.limits import MAX_FINITE_POINTS
from marketsim._model.market import Market
from marketsim._strategies.papers.trees.grids import Grids
from marketsim._strategies.papers.trees.sites import tree_over_sites
from marketsim._strategies.papers.trees.vertex import AnyVertex, Locator
from marketsim._strategies.strategy import Request, Strategy, pairs_only
from marketsim.spaces import Geographic

_LEAST_CELL = 1e-9
_FINEST_CELL = 0.05
_FINEST_CELL_IN_METRES = 30.0


@dataclass
class OnTree(Strategy, Generic[AnyVertex]):
    """Puts each request at a vertex of a tree, and matches at once two that share a vertex.

    `sites` is the most sites drawn from a street network or a forecast. `cell` is the width, in
    cost units, of the finest grid where there is neither.
    """

    sites: int = 1000
    cell: float | None = None

    honours_rules = False

    def __post_init__(self) -> None:
        whole_number("sites", self.sites, 1, MAX_FINITE_POINTS)
        if self.cell is not None and positive("cell", self.cell) < _LEAST_CELL:
            raise InputError(f"cell must be {_LEAST_CELL:g} or more, not {self.cell!r}.")

    def misfit(self, market: Market) -> str | None:
        return pairs_only(market)

    def on_start(self) -> None:
        self._vertex_of: dict[int, AnyVertex] = {}
        self._locate = self._plant_tree()

    def on_arrival(self, request: Request) -> None:
        vertex = self._locate(request.place)
        oldest = next(iter(vertex.here.values())) if vertex.here else None
        if oldest and oldest.side == -request.side:
            self.match(oldest, request)
            self.on_departure(oldest)
            return
        vertex.here[request.id] = request
        self._vertex_of[request.id] = vertex
        self._enter(request, vertex)
        self._set_timer()

    def on_departure(self, request: Request) -> None:
        self._leave(request, self._take(request.id))
        self._set_timer()

    def _take(self, request_id: int) -> AnyVertex:
        """Take a request off its vertex, which is returned."""
        vertex = self._vertex_of.pop(request_id)
        del vertex.here[request_id]
        return vertex

    def _plant_tree(self) -> Locator[AnyVertex]:
        market, numbers = self.market, count()

        def new_vertex() -> AnyVertex:
            return self._new_vertex(next(numbers))

        if locate := tree_over_sites(market, self._ledger, self.sites, new_vertex):
            return locate
        on_map = isinstance(market.space, Geographic) and market.cost_per_distance > 0
        usual = _FINEST_CELL_IN_METRES * market.cost_per_distance if on_map else _FINEST_CELL
        return Grids(market, self.cell or usual, self.rng, new_vertex, self._on_new_root).locate

    def _new_vertex(self, number: int) -> AnyVertex:
        raise NotImplementedError

    def _on_new_root(self, old: AnyVertex) -> None:
        """Bring the root's new parent to the state that it would have had all along."""
        raise NotImplementedError

    def _enter(self, request: Request, vertex: AnyVertex) -> None:
        """`request` has begun to wait at `vertex`."""
        raise NotImplementedError

    def _leave(self, request: Request, vertex: AnyVertex) -> None:
        """`request` is gone from `vertex`, without having used an edge."""
        raise NotImplementedError

    def _set_timer(self) -> None:
        raise NotImplementedError
