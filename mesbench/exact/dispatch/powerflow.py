"""Angles and flows from injections, by one factorization for each island."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from mesbench.exact.dispatch.equations import Equations, analysed, factorized
from mesbench.exact.dispatch.island_lp import Singular
from mesbench.exact.dispatch.ldl import Ldl, solution
from mesbench.exact.dispatch.switches import NO_SWITCHES, Entries, Switches, stiff_branches, switches_of
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network

_DENSE_BUSES = 100


class Factors(NamedTuple):
    """Compiled ones, which kernels can use too."""

    ldl: Ldl
    susceptance: Array  # of the island's branches


class PowerFlow:
    """A symmetric system with an unknown for each bus, its angle, and then one for each stiff branch.

    `rank` orders the buses to keep the factors sparse, unless the caller has the `factors` already.
    """

    def __init__(self, island: Network, rank: Array, factors: Factors | None = None) -> None:
        self._island = island
        self._rank = np.asarray(rank, np.int64)
        self._factors = factors
        self.stiff = stiff_branches(island)
        self.size = len(rank) + len(self.stiff)

    @cached_property
    def susceptance(self) -> Array:
        reactance = self._island.reactance
        return self._island.base_mva / np.where(np.abs(reactance) < STIFF_REACTANCE, np.inf, reactance)

    @cached_property
    def switches(self) -> Switches:
        """In plain Python, unless `equations` was asked for first."""
        return switches_of(self._island.arrays, self.stiff, self._rank) if len(self.stiff) else NO_SWITCHES

    @cached_property
    def equations(self) -> Equations:
        """For kernels. Once they are factorized, `angles` uses their factors too."""
        island = self._island.arrays
        if not self._factors:
            shape, self.switches = analysed(island, self._rank, self.stiff)
            everything = np.arange(len(island.load)), np.arange(len(island.origin))
            self._factors = Factors(*factorized(island, shape, *everything, self.switches.added.values))
        ldl, susceptance = self._factors
        switches = self.switches
        stiff = switches.flows, switches.flow_starts, switches.loops, switches.inputs, switches.reach
        return Equations(ldl, island.origin, island.destination, susceptance, *stiff)

    def matrix(self) -> Entries:
        """Both its triangles."""
        island = self._island
        b = self.susceptance
        buses = len(island.load)
        origin = island.origin
        destination = island.destination
        diagonal = np.bincount(origin, b, buses) + np.bincount(destination, b, buses) + 0.0
        # Tying one bus to ground fixes the angles; balanced injections send nothing through the tie.
        diagonal[self._rank.argmax()] += np.abs(b).max(initial=0.0) or island.base_mva
        each = np.arange(buses)
        entries = [(origin, destination, -b), (destination, origin, -b), (each, each, diagonal)]
        if len(self.stiff):
            first, second, added = self.switches.added
            entries += [(first, second, added), (second, first, added * (first != second))]
        return Entries(*map(np.concatenate, zip(*entries, strict=True)))

    @cached_property
    def _solve_with_pivoting(self) -> Callable[[Array], Array]:
        return _pivoting_solver(*self.matrix(), self.switches.rank if len(self.stiff) else self._rank)

    def angles(self, injection: Array) -> Array:
        """All the unknowns. Raises Singular."""
        return solution(self._factors.ldl, injection) if self._factors else self._solve_with_pivoting(injection)

    def flows(self, angle: Array) -> Array:
        flow = self.susceptance * (angle[self._island.origin] - angle[self._island.destination])
        if len(self.stiff):
            branches, unknowns, shares = self.switches.flows
            flow += np.bincount(branches, shares * angle[unknowns], len(flow))
        return flow


def _pivoting_solver(rows: Array, columns: Array, values: Array, rank: Array) -> Callable[[Array], Array]:
    """For any matrix. Entries in one cell are added up; `rank` orders the unknowns."""
    size = len(rank)
    order = rank.argsort(kind="stable")
    place = np.empty(size, dtype=np.int32)
    place[order] = np.arange(size)
    rows = place[rows]
    columns = place[columns]
    if size <= _DENSE_BUSES:
        dense, pivots, failed = dgetrf(np.bincount(rows * size + columns, values, size**2).reshape(size, size))
        if failed:
            raise Singular
        return lambda right: dgetrs(dense, pivots, right[order])[0][place]
    try:
        sparse = splu(
            csc_array((values, (rows, columns)), shape=(size, size)),
            permc_spec="NATURAL",
            diag_pivot_thresh=0.01,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True, "Equil": False},
        )
    except RuntimeError:
        raise Singular from None
    return lambda right: sparse.solve(right[order])[place]


class Pattern:
    """The intact grid's matrix, analysed once. Factorizing new values in it takes half the time."""

    def __init__(self, network: Network) -> None:
        self._grid = network.arrays
        self._is_stiff = np.abs(network.reactance) < STIFF_REACTANCE
        self.rank = _minimum_degree(network)
        self._shape, _ = analysed(self._grid, self.rank, np.zeros(0, np.int64))

    def factorize(self, buses: Array, branches: Array) -> Factors | None:
        """Of an island; None if it has a stiff branch, or is a small part of the grid."""
        if 2 * len(buses) < len(self._grid.load) or self._is_stiff.take(branches).any():
            return None
        return Factors(*factorized(self._grid, self._shape, buses, branches, NO_SWITCHES.added.values))


def elimination_rank(network: Network) -> Array:
    """An order of the buses that keeps the factors sparse. The intact grid's suits every island."""
    return np.arange(len(network.load)) if len(network.load) <= _DENSE_BUSES else _minimum_degree(network)


def _minimum_degree(network: Network) -> Array:
    size = len(network.load)
    rows = np.concatenate([network.origin, network.destination, np.arange(size)], dtype=np.int32)
    columns = np.concatenate([network.destination, network.origin, np.arange(size)], dtype=np.int32)
    values = np.where(rows == columns, len(rows), -1.0)
    pattern = csc_array((values, (rows, columns)), shape=(size, size))
    return splu(pattern, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c.astype(np.int64)
