"""Places on a street network, measured in seconds of driving."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.checks import positive
from marketsim._base.errors import InputError
from marketsim.spaces._finite import point_indices
from marketsim.spaces._geographic import earth_centred, read_lon_lat
from marketsim.spaces._space import Place, Space

if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

_MAX_SNAP = 250.0


class Streets(Space):
    """Requests at `lon` and `lat`, each moved to the nearest node of a street network.

    Distance is the quickest drive, in seconds. Strategies see the mean of both directions, and a
    two-sided match is charged the driver's way. `Streets.from_file` is the usual way to make one.

    `edges` are one-way, as rows of (from, to) indices into `node_lon_lat`, and take `seconds` to
    drive. Every node must be able to reach every other. Edge `i` passes through the next
    `bend_counts[i]` rows of `bend_lon_lat`, and is as long as that line unless `metres` are given.
    A request more than `max_snap` metres from every node is refused. Maps print `credit`.
    """

    kind = "streets"
    columns = ("lon", "lat")
    unit = "s"
    length_unit = "m"

    def __init__(
        self,
        node_lon_lat: ArrayLike,
        edges: ArrayLike,
        seconds: ArrayLike,
        *,
        metres: ArrayLike | None = None,
        bend_lon_lat: ArrayLike = (),
        bend_counts: ArrayLike | None = None,
        max_snap: float = _MAX_SNAP,
        credit: str = "",
        notes: Sequence[str] = (),
    ) -> None:
        from marketsim.spaces._streets.checks import checked_bends, checked_metres, checked_network

        self._network = checked_network(node_lon_lat, edges, seconds)
        self._bends, self._bend_counts = checked_bends(bend_lon_lat, bend_counts, self._network)
        self._metres = None if metres is None else checked_metres(metres, self._network)
        self.node_lon_lat: Floats = self._network.lon_lat
        self.max_snap = positive("max_snap", max_snap)
        self.credit = str(credit)
        self.notes = [str(note) for note in notes]
        """What was assumed in reading the network, and what was cut from it."""

    @classmethod
    def from_file(
        cls,
        path: str | Path,
        *,
        layer: str | None = None,
        nodes: str | Path | None = None,
        default_speed: float | str = "30 km/h",
        speed_unit: str = "km/h",
        speed_column: str | None = None,
        oneway_column: str | None = None,
        crs: str | None = None,
        max_snap: float = _MAX_SNAP,
        credit: str | None = None,
    ) -> Streets:
        """The largest strongly connected part of the streets that cars may drive.

        The file is GraphML, OpenStreetMap's, a `layer` of lines, or a table of edges, whose
        `nodes` may be a table of their own.
        A street without a speed is driven at `default_speed`. A speed without a unit is in
        `speed_unit`, "km/h" or "mph". `speed_column` and `oneway_column` are for attributes with
        unusual names, and `crs` for a file that does not state its own. `credit` is
        OpenStreetMap's if the file has its attributes. See `notes` for what was assumed and cut.
        """
        from marketsim.spaces._streets.reading.file import StreetFile, read_streets
        from marketsim.spaces._streets.reading.tags import TagRules

        rules = TagRules(default_speed, speed_unit, speed_column, oneway_column)
        positive("max_snap", max_snap)
        file = Path(path).expanduser()
        nodes_file = None if nodes is None else Path(nodes).expanduser()
        arguments = read_streets(StreetFile(file, layer, nodes_file, crs), rules)
        if credit is not None:
            arguments["credit"] = credit
        try:
            return cls(**arguments, max_snap=max_snap)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None

    @property
    def compiled(self) -> Floats:  # type: ignore[override]
        return self._network.compiled

    @property
    def one_way(self) -> Floats:
        return self._network.one_way

    @property
    def exits(self) -> csr_array:
        """The seconds of the quickest edge from each node to each of its neighbours."""
        return self._network.exits

    def read(self, arrivals: pd.DataFrame) -> Floats:
        lon_lat = read_lon_lat(arrivals)
        metres = self._snap(lon_lat)[0]
        far = np.flatnonzero(metres > self.max_snap)
        if len(far):
            (lon, lat), (west, south) = lon_lat[far[0]], self.node_lon_lat.min(axis=0)
            east, north = self.node_lon_lat.max(axis=0)
            more = f" ({len(far):,} rows are too far)" if len(far) > 1 else ""
            raise InputError(
                f"Arrivals row {far[0]}: lon {lon:.5f}, lat {lat:.5f} is {metres[far[0]]:,.0f} m "
                f"from the nearest street node, and max_snap is {self.max_snap:g} m{more}. The "
                f"streets span lon {west:.4f} to {east:.4f}, lat {south:.4f} to {north:.4f}. "
                "Raise max_snap, or keep only the rows that are within_reach."
            )
        return lon_lat

    def within_reach(self, lon_lat: ArrayLike) -> Bools:
        """Whether each row of (lon, lat) lies within `max_snap` of a node."""
        points = np.asarray(lon_lat, dtype=np.float64).reshape(-1, 2)
        near = np.asarray((np.abs(points) <= (180, 90)).all(axis=1))
        near[near] = self._snap(points[near])[0] <= self.max_snap
        return near

    def places(self, values: Floats) -> Floats:
        return self._snap(values)[1].astype(np.float64)[:, None]

    def between(self, a: Place, b: Place) -> float:
        return self._network.mean_time(int(a[0]), int(b[0]))

    def distances(self, a: Floats, b: Floats) -> Floats:
        return self._network.mean_times(point_indices(a), point_indices(b))

    def travel(self, origin: Floats, destination: Floats) -> Floats:
        return self._network.times(point_indices(origin), point_indices(destination))

    def lengths(self, origins: Floats, destinations: Floats) -> Floats:
        starts, ends = np.broadcast_arrays(point_indices(origins), point_indices(destinations))
        metres = self._network.totals(self._edge_metres, starts.ravel(), ends.ravel())
        return metres.reshape(starts.shape)

    def route(self, origin: Place, destination: Place) -> Floats:
        """The (lon, lat) rows of the quickest drive from one place to another."""
        return self.routes(np.array([origin]), np.array([destination]))[0]

    def routes(self, origins: Floats, destinations: Floats) -> list[Floats]:
        """`route` for each row of two arrays of places."""
        starts = point_indices(origins)
        edges, pair = self._network.routes(starts, point_indices(destinations))
        return self._paths(starts, edges, pair)

    def lines(self) -> list[Floats]:
        """The (lon, lat) rows of each edge."""
        every = np.arange(len(self._network.edges))
        return self._paths(self._network.edges[:, 0], every, every)

    def arguments(self) -> dict[str, Any]:
        return {
            "node_lon_lat": self.node_lon_lat,
            "edges": self._network.edges,
            "seconds": self._network.seconds,
            "metres": self._metres,
            "bend_lon_lat": self._bends,
            "bend_counts": self._bend_counts,
            "max_snap": self.max_snap,
            "credit": self.credit,
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return f"Streets({self._network.size:,} nodes, {len(self._network.edges):,} edges)"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_node_tree"}

    def _paths(self, starts: Ints, edges: Ints, path_of_edge: Ints) -> list[Floats]:
        """For each of `starts`, that node and then the bends and the head of each of its edges."""
        from marketsim.spaces._streets.network import ranges

        counts = self._bend_counts
        heads = self.node_lon_lat[self._network.edges[:, 1]]
        onward = np.insert(self._bends, counts.cumsum(), heads, axis=0)
        rows, owner = ranges(((counts + 1).cumsum() - counts - 1)[edges], counts[edges] + 1)
        firsts = np.searchsorted(path_of_edge[owner], np.arange(len(starts)))
        points = np.insert(onward[rows], firsts, self.node_lon_lat[starts], axis=0)
        return np.split(points, firsts + np.arange(len(starts)))[1:]

    def _snap(self, lon_lat: Floats) -> tuple[Floats, Ints]:
        """The metres from each point to its nearest node, and that node."""
        metres, nodes = self._node_tree.query(earth_centred(lon_lat))
        return metres, nodes

    @cached_property
    def _edge_metres(self) -> Floats:
        from marketsim.spaces._streets.reading.shapes import lengths

        if self._metres is not None:
            return self._metres
        return lengths(np.concatenate(self.lines()), self._bend_counts + 2)

    @cached_property
    def _node_tree(self) -> KDTree:
        from scipy.spatial import KDTree

        return KDTree(earth_centred(self.node_lon_lat))
