"""Factorizing an island's symmetric power-flow equations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from mesbench.exact.dispatch.equations import NO_ENTRIES, analysed, factorized
from mesbench.exact.dispatch.ldl import Ldl, solution
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network

_DENSE_BUSES = 100


class Singular(Exception):
    """Injections do not determine the flows: negative reactances cancel."""


class Factors(NamedTuple):
    place: Array  # of each unknown, in the vectors that `solve` takes and gives
    size: int  # of those vectors
    solve: Callable[[Array], Array]  # for a right-hand side in each row


def factorize(rows: Array, columns: Array, values: Array, rank: Array) -> Factors:
    """Of any matrix, with pivoting. Entries in one cell are added up; `rank` orders the unknowns."""
    size = len(rank)
    place = np.empty(len(rank), dtype=np.int32)
    place[rank.argsort(kind="stable")] = np.arange(size)
    rows = place[rows]
    columns = place[columns]
    if size <= _DENSE_BUSES:
        dense, pivots, failed = dgetrf(np.bincount(rows * size + columns, values, size**2).reshape(size, size))
        if failed:
            raise Singular
        return Factors(place.astype(int), size, lambda right: dgetrs(dense, pivots, right.T)[0].T)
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
    return Factors(place.astype(int), size, lambda right: sparse.solve(right.T).T)


@dataclass(eq=False)
class LdlSolver:
    """The `solve` of compiled factors, which kernels can use too."""

    ldl: Ldl
    susceptance: Array  # of the island's branches

    def __call__(self, right: Array) -> Array:
        return np.array([solution(self.ldl, row) for row in np.array(right, float)])

    @property
    def factors(self) -> Factors:
        return Factors(np.arange(len(self.ldl.place)), len(self.ldl.place), self)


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
        return LdlSolver(*factorized(self._grid, self._shape, buses, branches, NO_ENTRIES.values)).factors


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
