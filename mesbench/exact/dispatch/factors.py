"""Factorizing an island's symmetric power-flow equations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import qdldl
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse import csc_array, csc_matrix
from scipy.sparse.linalg import splu

from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network

_DENSE_BUSES = 100
# Of an island's reactances. Past it a pivot may round to zero, and QDLDL would go on with the last island's factors.
_WIDEST_RATIO = 1e11


class Singular(Exception):
    """Injections do not determine the flows: negative reactances cancel."""


class Factors(NamedTuple):
    place: Array  # of each unknown, in the vectors that `solve` takes and gives
    size: int  # of those vectors
    solve: Callable[[Array], Array]  # for a right-hand side in each row


def factorize(rows: Array, columns: Array, values: Array, rank: Array) -> Factors:
    """Of any matrix, with pivoting. Entries in one cell are added up; `rank` orders the unknowns."""
    size, place = len(rank), np.empty(len(rank), dtype=np.int32)
    place[rank.argsort(kind="stable")] = np.arange(size)
    rows, columns = place[rows], place[columns]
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


class Pattern:
    """The intact grid's matrix, analysed once. Factorizing new values in it takes a tenth of the time."""

    def __init__(self, network: Network) -> None:
        self._network, size = network, len(network.load)
        low, high = np.sort([network.origin, network.destination], axis=0)
        keys = np.append(high * size + low, np.arange(size) * (size + 1))
        cells, self._cell = np.unique(keys, return_inverse=True)
        row, column = cells % size, cells // size
        self._upper = csc_matrix((np.where(row == column, 1.0, 0.1 / size), (row, column)), shape=(size, size))
        self._solver = qdldl.Solver(self._upper, upper=True)

    def factorize(self, buses: Array, branches: Array) -> Factors | None:
        """Of an island, valid until the next call; None if it needs pivoting, or is a small part of the grid."""
        network, size = self._network, len(self._network.load)
        reactance = network.reactance[branches]
        if len(buses) <= max(_DENSE_BUSES, size / 4) or reactance.min() < STIFF_REACTANCE:
            return None
        if reactance.max() > _WIDEST_RATIO * reactance.min():
            return None
        b = np.zeros(len(network.origin))
        b[branches] = network.base_mva / reactance
        diagonal = np.bincount(network.origin, b, size) + np.bincount(network.destination, b, size)
        diagonal[diagonal.argmax()] *= 2  # ties one bus to ground
        self._upper.data = np.bincount(self._cell, np.append(-b, np.where(diagonal > 0, diagonal, 1.0)))
        self._solver.update(self._upper, upper=True)
        return Factors(buses, size, lambda right: np.array([*map(self._solver.solve, right)]))


def elimination_rank(network: Network) -> Array:
    """A minimum-degree order of the intact grid. It suits every island, so it is found once."""
    size = len(network.load)
    if size <= _DENSE_BUSES:
        return np.arange(size)
    rows = np.concatenate([network.origin, network.destination, np.arange(size)], dtype=np.int32)
    columns = np.concatenate([network.destination, network.origin, np.arange(size)], dtype=np.int32)
    values = np.where(rows == columns, len(rows), -1.0)
    pattern = csc_array((values, (rows, columns)), shape=(size, size))
    return splu(pattern, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c
