"""A small island's LP in its injections alone, on HiGHS, for a solve that is over before kernels could be loaded."""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetri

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
    buses, unit, (shed, price) = len(island.load), cost_unit(island), merit_order(island)
    to_angles, to_flows = _shift_factors(island)
    share = (island.load - shed).sum() / max(island.capacity.sum(), 1e-300)
    values, hosts = np.append(shed, min(share, 1) * island.capacity), np.append(np.arange(buses), island.generator_bus)
    upper, rows, duals = np.append(island.load, island.capacity), np.arange(0), np.array([price])
    while True:
        injection = np.bincount(hosts, values) - island.load
        is_new = np.abs(flow := to_flows @ injection) > island.rating * (1 + 1e-12)
        is_new[rows] = False
        if not len(new := is_new.nonzero()[0]):
            break
        if not len(rows):
            highs.configure(solver="simplex", presolve="off")
            highs.start(np.append(island.voll / unit, 0 * island.capacity), 0 * upper, upper)
            _add_rows(highs, np.ones((1, len(hosts))), island.load.sum(keepdims=True), 0.0)
        _add_rows(highs, to_flows[new].take(hosts, axis=1), to_flows[new] @ island.load, island.rating[new])
        if not highs.solved(deadline):
            raise SolverError("HiGHS could not solve an island's small LP")
        solution, rows = highs.api.getSolution(), np.append(rows, new)
        values, duals = np.array(solution.col_value).clip(0, upper), unit * np.array(solution.row_dual)
    angle, branch_price = to_angles @ injection, np.bincount(rows, duals[1:], len(flow)) + 0.0
    angle -= (angle.max() + angle.min()) / 2
    return Dispatch(values[:buses], values[buses:], angle, flow, duals[0] + branch_price @ to_flows, branch_price)


def _shift_factors(island: Network) -> tuple[Array, Array]:
    """The matrices that give the angles and the flows from balanced injections."""
    buses = len(island.load)
    if buses > _MOST_BUSES or np.abs(island.reactance).min(initial=1.0) < STIFF_REACTANCE:
        raise Singular
    origin, destination, b = island.origin, island.destination, island.base_mva / island.reactance
    cells = np.append(origin * buses + destination, destination * buses + origin)
    matrix = np.bincount(cells, np.append(-b, -b), buses**2).reshape(buses, buses).astype(float, copy=False)
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    matrix[0, 0] += np.abs(b).max(initial=1.0)  # ties one bus to ground
    factors, pivots, failed = dgetrf(matrix.T, overwrite_a=True)
    to_angles = dgetri(factors, pivots, overwrite_lu=True)[0].T
    if failed or not np.isfinite(to_angles).all():
        raise Singular
    return to_angles, b[:, None] * (to_angles[origin] - to_angles[destination])


def _add_rows(highs: Highs, matrix: Array, middle: Array, reach: Array | float) -> None:
    rows, columns = matrix.nonzero()
    highs.add_rows(middle - reach, middle + reach, rows, columns, matrix[rows, columns])
