"""How far each bus and branch is from an outage centre."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from mesbench.problem.network import Array, Network

EARTH_RADIUS_KM = 6371.0088
_POINTS_PER_LEG = 200


class Distances(NamedTuple):
    buses: Array
    branches: Array


@dataclass(frozen=True, eq=False)
class Points:
    """Rows of (x, y), or of (longitude, latitude) in degrees when `geographic`."""

    xy: Array
    geographic: bool = False

    def embedded(self) -> Array:
        """The points in a space where nearest means nearest on the map: the plane or the unit sphere."""
        if not self.geographic:
            return self.xy
        longitude, latitude = np.radians(self.xy).T
        ring = np.cos(latitude)
        return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


class MapGeometry:
    """Distance on a map, from a branch's midpoint: in the map's units, or in km on the globe."""

    def __init__(self, network: Network, buses: Points) -> None:
        self._geographic = buses.geographic
        self._buses = buses.embedded()
        self._midpoints = self._onto_map((self._buses[network.origin] + self._buses[network.destination]) / 2)

    def from_branches(self, branches: Sequence[int]) -> Distances:
        return self._from(self._midpoints[list(branches)])

    def from_buses(self, buses: Sequence[int]) -> Distances:
        return self._from(self._buses[list(buses)])

    def from_points(self, points: Points, joined: bool = False) -> Distances:
        """With `joined`, the points are a track, and the legs between them count too."""
        places = points.embedded()
        if joined and len(places) > 1:
            legs = [np.linspace(start, end, _POINTS_PER_LEG + 1) for start, end in pairwise(places)]
            places = self._onto_map(np.concatenate(legs))
        return self._from(places)

    def _onto_map(self, places: Array) -> Array:
        return places / np.linalg.norm(places, axis=1, keepdims=True) if self._geographic else places

    def _from(self, centre: Array) -> Distances:
        from scipy.spatial import KDTree  # slow to import, and no library instance needs it

        tree = KDTree(centre)
        chords = [tree.query(places)[0] for places in (self._buses, self._midpoints)]
        if self._geographic:
            chords = [2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1)) for chord in chords]
        return Distances(*chords)


def hop_graph(network: Network) -> Any:
    """The branches as a sparse graph, with the 32-bit indices that SciPy's searches need before 1.15."""
    size = len(network.load)
    ends = np.array([network.origin, network.destination], dtype=np.int32)
    return coo_array((np.ones(len(network.origin)), tuple(ends)), (size, size)).tocsr()


class HopGeometry:
    """Distance along the grid, each branch one hop long: branches that share a bus are 1 apart."""

    def __init__(self, network: Network) -> None:
        self._ends = np.array([network.origin, network.destination])
        self._graph = hop_graph(network)

    def from_branches(self, branches: Sequence[int]) -> Distances:
        sources = np.unique(self._ends[:, list(branches)])
        hops = dijkstra(self._graph, directed=False, indices=sources, unweighted=True, min_only=True)
        to_branches = hops[self._ends].min(axis=0) + 1
        to_branches[list(branches)] = 0
        return Distances(hops + 0.5, to_branches)

    def from_buses(self, buses: Sequence[int]) -> Distances:
        hops = dijkstra(self._graph, directed=False, indices=list(buses), unweighted=True, min_only=True)
        return Distances(hops, hops[self._ends].min(axis=0) + 0.5)
