"""Angles from injections, by one factorization of an island's susceptance matrix."""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network

_DENSE_BUSES = 100


class Singular(Exception):
    """Injections do not determine the flows: a reactance is next to zero, or negative ones cancel."""


class PowerFlow:
    """`rank` orders the buses to keep the factors sparse."""

    def __init__(self, island: Network, rank: Array) -> None:
        if np.abs(island.reactance).min(initial=1.0) < STIFF_REACTANCE:
            raise Singular
        self._island = island
        self.susceptance = b = island.base_mva / island.reactance
        size = len(island.load)
        self._order = np.argsort(rank)
        self._place = np.empty(size, dtype=np.int32)
        self._place[self._order] = np.arange(size)
        origin, destination, each = (
            self._place[island.origin],
            self._place[island.destination],
            np.arange(size),
        )
        diagonal = np.bincount(origin, b, size) + np.bincount(destination, b, size)
        # Tying one bus to ground fixes the angles; balanced injections send nothing through the tie.
        diagonal[-1] += np.abs(b).max(initial=1.0)
        rows = np.concatenate([origin, destination, each], dtype=np.int32)
        columns = np.concatenate([destination, origin, each], dtype=np.int32)
        values = np.concatenate([-b, -b, diagonal])
        if size <= _DENSE_BUSES:
            factors, pivots, failed = dgetrf(np.bincount(rows * size + columns, values).reshape(size, size))
            if failed:
                raise Singular
            self._solve = lambda right: dgetrs(factors, pivots, right)[0]
            return
        try:
            self._solve = splu(
                csc_array((values, (rows, columns)), shape=(size, size)),
                permc_spec="NATURAL",
                diag_pivot_thresh=0.01,
                relax=1,
                panel_size=1,
                options={"SymmetricMode": True, "Equil": False},
            ).solve
        except RuntimeError:
            raise Singular from None

    def angles(self, injection: Array) -> Array:
        """For one vector of injections, or for one in each column."""
        return self._solve(injection[self._order])[self._place]

    def flows(self, angle: Array) -> Array:
        return self.susceptance * (angle[self._island.origin] - angle[self._island.destination])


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
