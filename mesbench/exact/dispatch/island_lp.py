"""The DC load-shed problem of one lit island, (16)-(22) with everything energized, and two LPs for it on HiGHS."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from mesbench.exact.highs import Highs
from mesbench.problem.errors import SolverError
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

_IPM_ITERATIONS = 300  # it can stall on extreme numbers
_MOST_BUSES = 200  # for shift factors, whose matrices are dense


class Singular(Exception):
    """Injections do not determine the flows: negative reactances cancel."""


@dataclass(frozen=True, eq=False)
class Dispatch:
    """An optimal second stage, and the multipliers that prove it optimal."""

    shed: Array
    output: Array
    angle: Array
    flow: Array
    price: Array  # by bus: the multiplier of (22)
    branch_price: Array  # by branch: the multiplier of (18), or of (16)-(17) for a stiff branch
    precise: "Dispatch | None" = None  # the same in decimals, where floats cannot hold it


def merit_order(island: Network) -> tuple[Array, float]:
    """The best shed if the network is no obstacle, and the VoLL of the last MW shed."""
    shortage = island.load.sum() - island.capacity.sum()
    if shortage <= 0:
        return np.zeros(len(island.load)), 0.0
    loaded = island.load.nonzero()[0]
    order = loaded[np.argsort(island.voll[loaded], kind="stable")]
    last = min(int(np.searchsorted(island.load[order].cumsum(), shortage)), len(order) - 1)
    price = island.voll[order[last]]
    shed = np.where(island.voll < price, island.load, 0.0)
    marginal = np.where(island.voll == price, island.load, 0.0)
    return shed + marginal * min((shortage - shed.sum()) / marginal.sum(), 1.0), float(price)


def useful_limits(island: Network) -> tuple[Array, float]:
    """Sizes that some optimum keeps to: of each flow, and of the angles times base_mva.

    Only a negative reactance drives a flow in a circle, and the angles need no more room than the flows can use.
    """
    size = np.abs(island.reactance)
    most_angle = island.angle_limit * island.base_mva
    by_angles = np.divide(2 * most_angle, size, out=np.full(len(size), np.inf), where=size > 0)
    most_flow = np.minimum(island.rating, by_angles)
    most_flow = np.minimum(most_flow, island.load.sum() + most_flow[island.reactance < 0].sum())
    return most_flow, min(most_angle, float(size @ most_flow))


def solve_full_lp(island: Network, highs: Highs, deadline: Deadline = NO_DEADLINE) -> Dispatch:
    """Every variable and every row, from a cold start. HiGHS's tolerances can be worth much, so check the result."""
    buses = len(island.load)
    branches = len(island.origin)
    generators = len(island.capacity)
    sizes = [buses, generators, buses, branches]
    shed, output, angle, flow = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    law = buses + np.arange(branches)
    # Angles are in MW · pu here, and each flow law in MW, so that one tolerance suits all rows.
    limit = np.full(buses, useful_limits(island)[1])
    tied = np.abs(island.reactance) < STIFF_REACTANCE
    stiffness = 1 / np.where(tied, 1.0, island.reactance)
    ones = np.ones(branches)
    entries = [
        (np.arange(buses), shed, np.ones(buses)),
        (island.generator_bus, output, np.ones(generators)),
        (island.origin, flow, -ones),
        (island.destination, flow, ones),
        (law, flow, np.where(tied, island.reactance, 1.0)),
        (law, angle[island.origin], -stiffness),
        (law, angle[island.destination], stiffness),
    ]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    order = np.argsort(rows, kind="stable")
    target = np.concatenate([island.load, np.zeros(branches)])
    unit = _cost_unit(island)
    cost = np.concatenate([island.voll / unit, np.zeros(sum(sizes) - buses)])
    lower = np.concatenate([np.zeros(buses + generators), -limit, -island.rating])
    upper = np.concatenate([island.load, island.capacity, limit, island.rating])
    # The LP is always feasible and bounded, so any other status is numerical trouble: try another way.
    first = "on" if buses > 50 else "off"
    for solver, presolve in (("simplex", first), ("ipm", "on"), ("simplex", "off"), ("ipm", "off")):
        highs.configure(solver=solver, presolve=presolve, ipm_iteration_limit=_IPM_ITERATIONS)
        highs.start(cost, lower, upper)
        highs.add_rows(target, target, rows[order], columns[order], values[order])
        if highs.solved(deadline):
            break
    else:
        raise SolverError(f"HiGHS could not solve an island of {buses} buses: {highs.api.getModelStatus()}")
    solution = highs.api.getSolution()
    value = np.array(solution.col_value).clip(lower, upper)
    row_dual = unit * np.array(solution.row_dual)
    reduced_cost = unit * np.array(solution.col_dual)
    return Dispatch(
        shed=value[shed],
        output=value[output],
        angle=value[angle] / island.base_mva,
        flow=value[flow],
        price=row_dual[:buses],
        branch_price=np.where(tied, -row_dual[law], reduced_cost[flow]),
    )


def _cost_unit(island: Network) -> float:
    """The VoLL to count as 1, so that the cheapest load stays clear of the solver's tolerance."""
    values = island.voll[(island.voll > 0) & (island.load > 0)]
    return float(max(values.min(), 1e-9 * values.max())) if len(values) else 1.0


def solve_by_shift_factors(island: Network, highs: Highs, deadline: Deadline) -> Dispatch:
    """A small island's LP in its injections alone, for a solve that is over before kernels could be loaded.

    A rating gets a row once it is violated. The angle limit gets none, so check the result.
    Raises Singular if the island does not suit, or SolverError.
    """
    buses = len(island.load)
    unit = _cost_unit(island)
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
