"""A small island's LP in its injections alone, on HiGHS, for a solve that is over before kernels could be loaded."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from mesbench.exact.dispatch.island_lp import Dispatch, Singular, cost_unit, merit_order
from mesbench.exact.dispatch.powerflow import PowerFlow
from mesbench.exact.dispatch.switches import reroute
from mesbench.exact.highs import Highs
from mesbench.problem.errors import SolverError
from mesbench.problem.network import Array, Network
from mesbench.runtime.deadline import Deadline

# The matrices are dense.
_MOST_BUSES = 200
_MOST_UNKNOWNS = 300


def solve_by_shift_factors(island: Network, highs: Highs, deadline: Deadline, grid: PowerFlow) -> Dispatch:
    """A rating gets a row once it is violated. The angle limit gets none, so check the result.

    Raises Singular if the island does not suit, or SolverError.
    """
    buses = len(island.load)
    unknowns_of = _factorized(island, grid)
    switches = grid.switches
    unit = cost_unit(island)
    shed, price = merit_order(island)
    share = (island.load - shed).sum() / max(island.capacity.sum(), 1e-300)
    # The columns are the sheds, the outputs, and the free flows around loops of switches.
    values = np.concatenate([shed, min(share, 1) * island.capacity, np.zeros(len(switches.reach))])
    hosts = np.concatenate([np.arange(buses), island.generator_bus, switches.inputs])
    lower = np.concatenate([np.zeros(len(hosts) - len(switches.reach)), -switches.reach])
    upper = np.concatenate([island.load, island.capacity, switches.reach])
    demand = _padded(island.load, grid.size)
    duals = np.array([price])
    rows = np.arange(0)
    effects = _padded(np.ones(buses), grid.size)[None]  # the first row is the balance
    while True:
        unknowns = unknowns_of(np.bincount(hosts, values, grid.size) - demand)
        flow = grid.flows(unknowns)
        if len(switches.inputs):
            reroute(island.arrays, switches.loops, flow)
        is_new = np.abs(flow) > island.rating * (1 + 1e-12)
        is_new[rows] = False
        if not len(new := is_new.nonzero()[0]):
            break
        if not len(rows):
            highs.configure(solver="simplex", presolve="off")
            highs.start(_padded(island.voll / unit, len(hosts)), lower, upper)
            _add_rows(highs, effects.take(hosts, axis=1), effects @ demand, 0.0)
        added = unknowns_of(_gradients(island, grid, new)).T
        _add_rows(highs, added.take(hosts, axis=1), added @ demand, island.rating[new])
        if not highs.solved(deadline):
            raise SolverError("HiGHS could not solve an island's small LP")
        solution = highs.api.getSolution()
        rows = np.append(rows, new)
        effects = np.vstack([effects, added])
        values = np.array(solution.col_value).clip(lower, upper)
        duals = unit * np.array(solution.row_dual)

    angle = unknowns[:buses] - (unknowns[:buses].max() + unknowns[:buses].min()) / 2
    output = values[buses : buses + len(island.capacity)]
    branch_price = np.bincount(rows, duals[1:], len(flow)) + 0.0
    if len(grid.stiff):
        branch_price[grid.stiff] = -grid.flows(duals[1:] @ effects[1:])[grid.stiff] / island.base_mva
    return Dispatch(values[:buses], output, angle, flow, duals @ effects[:, :buses], branch_price)


def _factorized(island: Network, grid: PowerFlow) -> Callable[[Array], Array]:
    """Gives the unknowns from balanced injections, or from those in each column."""
    size = grid.size
    if len(island.load) > _MOST_BUSES or size > _MOST_UNKNOWNS:
        raise Singular
    rows, columns, values = grid.matrix()
    matrix = np.bincount(rows * size + columns, values, size**2).reshape(size, size)
    factors, pivots, _ = dgetrf(matrix.T, overwrite_a=True)

    def solve(right: Array) -> Array:
        if not np.isfinite(found := dgetrs(factors, pivots, right)[0]).all():
            raise Singular
        return found

    return solve


def _gradients(island: Network, grid: PowerFlow, branches: Array) -> Array:
    """By unknown and for each of these branches: its coefficient in that flow."""
    each = np.arange(len(branches))
    gradients = np.zeros((grid.size, len(branches)))
    gradients[island.origin[branches], each] += grid.susceptance[branches]
    gradients[island.destination[branches], each] -= grid.susceptance[branches]
    if len(grid.stiff):
        flows = grid.switches.flows
        entry, column = np.equal.outer(flows.rows, branches).nonzero()
        gradients[flows.columns[entry], column] = flows.values[entry]
    return gradients


def _padded(values: Array, size: int) -> Array:
    return np.concatenate([values, np.zeros(size - len(values))])


def _add_rows(highs: Highs, matrix: Array, middle: Array, reach: Array | float) -> None:
    rows, columns = matrix.nonzero()
    highs.add_rows(middle - reach, middle + reach, rows, columns, matrix[rows, columns])
