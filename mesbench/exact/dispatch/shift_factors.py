"""A small island's LP in its injections alone, on HiGHS, for a solve that is over before kernels could be loaded."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from mesbench.exact.dispatch.factors import Singular
from mesbench.exact.dispatch.island_lp import Dispatch, cost_unit, merit_order
from mesbench.exact.highs import Highs
from mesbench.problem.errors import SolverError
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network
from mesbench.runtime.deadline import Deadline

_MOST_BUSES = 200  # the matrices are dense


def solve_by_shift_factors(island: Network, highs: Highs, deadline: Deadline) -> Dispatch:
    """A rating gets a row once it is violated. The angle limit gets none, so check the result.

    Raises Singular if the island does not suit, or SolverError.
    """
    buses = len(island.load)
    unit = cost_unit(island)
    shed, price = merit_order(island)
    angles_of = _factorized(island)
    b = island.base_mva / island.reactance
    share = (island.load - shed).sum() / max(island.capacity.sum(), 1e-300)
    values = np.append(shed, min(share, 1) * island.capacity)
    hosts = np.append(np.arange(buses), island.generator_bus)
    upper = np.append(island.load, island.capacity)
    duals = np.array([price])
    rows = np.arange(0)
    effects = np.ones((1, buses))  # the first row is the balance
    while True:
        angle = angles_of(np.bincount(hosts, values) - island.load)
        flow = b * (angle[island.origin] - angle[island.destination])
        is_new = np.abs(flow) > island.rating * (1 + 1e-12)
        is_new[rows] = False
        if not len(new := is_new.nonzero()[0]):
            break
        if not len(rows):
            highs.configure(solver="simplex", presolve="off")
            highs.start(np.append(island.voll / unit, 0 * island.capacity), 0 * upper, upper)
            _add_rows(highs, effects.take(hosts, axis=1), effects @ island.load, 0.0)
        ends = np.equal.outer(np.arange(buses), island.origin[new]) * 1.0
        added = angles_of(b[new] * (ends - np.equal.outer(np.arange(buses), island.destination[new]))).T
        _add_rows(highs, added.take(hosts, axis=1), added @ island.load, island.rating[new])
        if not highs.solved(deadline):
            raise SolverError("HiGHS could not solve an island's small LP")
        solution = highs.api.getSolution()
        rows = np.append(rows, new)
        effects = np.vstack([effects, added])
        values = np.array(solution.col_value).clip(0, upper)
        duals = unit * np.array(solution.row_dual)
    angle -= (angle.max() + angle.min()) / 2
    branch_price = np.bincount(rows, duals[1:], len(flow)) + 0.0
    return Dispatch(values[:buses], values[buses:], angle, flow, duals @ effects, branch_price)


def _factorized(island: Network) -> Callable[[Array], Array]:
    """Gives the angles from balanced injections, or from those in each column."""
    buses = len(island.load)
    if buses > _MOST_BUSES or np.abs(island.reactance).min(initial=1.0) < STIFF_REACTANCE:
        raise Singular
    origin = island.origin
    destination = island.destination
    b = island.base_mva / island.reactance
    cells = np.append(origin * buses + destination, destination * buses + origin)
    matrix = np.bincount(cells, np.append(-b, -b), buses**2).reshape(buses, buses).astype(float, copy=False)
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    matrix[0, 0] += np.abs(b).max(initial=1.0)  # ties one bus to ground
    factors, pivots, _ = dgetrf(matrix.T, overwrite_a=True)

    def solve(right: Array) -> Array:
        if not np.isfinite(found := dgetrs(factors, pivots, right)[0]).all():
            raise Singular
        return found

    return solve


def _add_rows(highs: Highs, matrix: Array, middle: Array, reach: Array | float) -> None:
    rows, columns = matrix.nonzero()
    highs.add_rows(middle - reach, middle + reach, rows, columns, matrix[rows, columns])
