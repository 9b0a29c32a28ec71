"""Angles and flows from injections, by one factorization for each island."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from mesbench.exact.dispatch.equations import NO_ENTRIES, Entries, Equations, analysed, factorized
from mesbench.exact.dispatch.island_lp import Singular
from mesbench.exact.dispatch.ldl import Ldl, solution
from mesbench.exact.dispatch.switches import Switches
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
        self.switches: Switches | None = None
        if len(stiff := (np.abs(island.reactance) < STIFF_REACTANCE).nonzero()[0]):
            self.switches = Switches(island, stiff, self._typical)
            self._rank = np.append(rank, self.switches.rank(rank)).astype(np.int64) + 1
        self.size = len(self._rank)

    @cached_property
    def susceptance(self) -> Array:
        reactance = self._island.reactance
        return self._island.base_mva / np.where(np.abs(reactance) < STIFF_REACTANCE, np.inf, reactance)

    @property
    def _typical(self) -> float:
        return np.abs(self.susceptance).mean() if self.susceptance.any() else self._island.base_mva

    @cached_property
    def equations(self) -> Equations:
        """For kernels. Once they are factorized, `angles` uses their factors too."""
        island = self._island.arrays
        added = NO_ENTRIES
        flows = NO_ENTRIES
        loops = NO_ENTRIES[1:]  # no unknowns, and no reaches
        if self.switches:
            rows, columns, values = map(np.concatenate, zip(*self.switches.entries, strict=True))
            added = Entries(*(each[rows <= columns] for each in (rows, columns, values)))
            flows = Entries(*self.switches.flow_entries)
            loops = (self.switches.inputs, self.switches.reach)
        if not self._factors:
            shape = analysed(island, self._rank, added)
            everything = np.arange(len(island.load)), np.arange(len(island.origin))
            self._factors = Factors(*factorized(island, shape, *everything, added.values))
        return Equations(self._factors.ldl, island.origin, island.destination, self._factors.susceptance, flows, *loops)

    @cached_property
    def _solve_with_pivoting(self) -> Callable[[Array], Array]:
        island = self._island
        b = self.susceptance
        buses = len(island.load)
        origin = island.origin
        destination = island.destination
        diagonal = np.bincount(origin, b, buses) + np.bincount(destination, b, buses) + 0.0
        # Tying one bus to ground fixes the angles; balanced injections send nothing through the tie.
        diagonal[self._rank[:buses].argmax()] += np.abs(b).max(initial=self._typical)
        each = np.arange(buses)
        entries = [(origin, destination, -b), (destination, origin, -b), (each, each, diagonal)]
        entries += self.switches.entries if self.switches else []
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return _pivoting_solver(rows, columns, values, self._rank)

    def angles(self, injection: Array) -> Array:
        """All the unknowns. Raises Singular."""
        return solution(self._factors.ldl, injection) if self._factors else self._solve_with_pivoting(injection)

    def flows(self, angle: Array) -> Array:
        flow = self.susceptance * (angle[self._island.origin] - angle[self._island.destination])
        if self.switches:
            flow[self.switches.branches] = self.switches.flows(angle)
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
        self._shape = analysed(self._grid, self.rank, NO_ENTRIES)

    def factorize(self, buses: Array, branches: Array) -> Factors | None:
        """Of an island; None if it has a stiff branch, or is a small part of the grid."""
        if 2 * len(buses) < len(self._grid.load) or self._is_stiff.take(branches).any():
            return None
        return Factors(*factorized(self._grid, self._shape, buses, branches, NO_ENTRIES.values))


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
