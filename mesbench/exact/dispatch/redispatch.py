"""An island's dispatch by the compiled method, held to a deadline and checked.

From a good start, it takes rounds of a power flow and a small LP that holds only the limits found violated.
Limits are numbered with the branches first, and then the buses.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.arrays import INDEX, sum_of
from mesbench.exact.compiled.kernels import helper, inlined, kernel
from mesbench.exact.dispatch.equations import Equations, angles_and_flows
from mesbench.exact.dispatch.island_lp import Dispatch, merit_order
from mesbench.exact.dispatch.optimality import is_optimal, is_plainly_optimal, power_tolerance
from mesbench.exact.dispatch.powerflow import Factors, PowerFlow
from mesbench.exact.dispatch.simplex import OPTIMAL, STUCK, Stuck, optimum, stoppably
from mesbench.exact.dispatch.small_lp import (
    Start,
    columns_of,
    injections,
    output_and_shed,
    prices,
    set_nudge,
    with_limits,
)
from mesbench.exact.dispatch.switches import reroute
from mesbench.problem.network import Array, Network, NetworkArrays
from mesbench.runtime.deadline import Deadline

# The sparse full LP is faster past this many rows, or past a row for every few buses.
_MAX_ROWS = 1000
_BUSES_PER_ROW = 4
_FEW_ROWS = 60
_MAX_ROUNDS = 100
# Output is free, so the LP has many optima. This cost per MW moved, relative to the mean VoLL,
# picks one near the start, which seldom violates further limits.
_NUDGE = 1e-12
# Shedding gives every generator a reason to move, however slight, and on a congested grid that overloads
# thousands of branches. Larger nudges let them in by degrees.
_GRADUAL_NUDGES = np.array([1e-1, 1e-3, 1e-5, _NUDGE])
_ROUGH_NUDGE = np.array([1e-2])
_MANY_OVERLOADS = 100
_FEW_OVERLOADS = 10

_BRANCHES_PER_ROUND = 8  # in the first round; twice as many in the second, and so on up to eight times
_BRANCHES_PER_BUS = 6  # in a selection
_ROUNDS_APART = 6  # after these, the branches of a hub would take a round each
_ROUNDS_BRANCHES_FIRST = 2  # relieving the worst overloads often brings the angles within their limit


def redispatch(
    island: Network, rank: Array, usual_output: Array, deadline: Deadline, factors: Factors | None = None
) -> Dispatch:
    """Returns a dispatch that has passed `is_optimal`, or raises Singular or Stuck."""
    for grid in _factorizations(island, rank, factors):
        with suppress(Stuck):
            dispatch = _relieved(island, grid, usual_output, deadline, _GRADUAL_NUDGES)
            if is_plainly_optimal(island, dispatch, grid.switches) or is_optimal(island, dispatch, grid):
                return dispatch
    raise Stuck


def _factorizations(island: Network, rank: Array, factors: Factors | None) -> Iterator[PowerFlow]:
    """A negative reactance can cancel a pivot. Its buses then go last, where the whole grid adds to their pivots."""
    yield PowerFlow(island, rank, factors)
    if (is_negative := island.reactance < 0).any():
        is_late = np.zeros(len(rank), dtype=bool)
        is_late[island.origin[is_negative]] = is_late[island.destination[is_negative]] = True
        yield PowerFlow(island, np.where(is_late, 2 * rank.max() + 1 - rank, rank))


def rough_output(island: Network, rank: Array, deadline: Deadline) -> Array:
    """Outputs that meet the limits with little shed, as a start for `redispatch`. Raises Singular or Stuck."""
    start = np.zeros(len(island.capacity))
    output = _relieved(island, PowerFlow(island, rank), start, deadline, _ROUGH_NUDGE).output
    if not np.isfinite(output).all():
        raise Stuck
    return output


def _relieved(island: Network, grid: PowerFlow, usual: Array, deadline: Deadline, nudges: Array) -> Dispatch:
    rows = min(_MAX_ROWS, max(len(island.load) // _BUSES_PER_ROW, _FEW_ROWS))
    tolerance = power_tolerance(island)
    run = partial(_relieve, island.arrays, grid.equations, *merit_order(island), np.asarray(usual, float))
    status, vectors = stoppably(lambda allowance: run(_Plan(rows, tolerance, nudges, allowance)), deadline)
    if status != OPTIMAL:
        raise Stuck
    return Dispatch(*vectors)


class _Plan(NamedTuple):
    rows: int  # at most
    tolerance: float  # in MW
    nudges: Array  # falling; all but the last are for a start with many overloads
    allowance: Array  # as in `optimum`


@kernel
def _relieve(
    island: NetworkArrays, equations: Equations, shed: Array, price: float, usual_output: Array, plan: _Plan
) -> tuple[int, tuple[Array, Array, Array, Array, Array, Array]]:
    """From the merit order's `shed` and `price`. Returns a status of `optimum`, and the vectors of a `Dispatch`."""
    output, at_start = _spread_output(island, shed, usual_output, len(equations.ldl.place))
    angle, flow, shift = angles_and_flows(equations, at_start, len(shed))
    reroute(island, equations.loop_members, flow)
    branches, shares = _overloads(island, flow, plan.tolerance)
    limits = _worst_limits(island, branches, shares, angle, np.zeros(0, INDEX), INDEX(0))
    unmoved = shed, output, angle, flow, np.full(len(shed), price), np.zeros(len(flow))
    if not len(limits):
        return OPTIMAL, unmoved

    start = Start(output, shed, price, shift)
    columns, lp = columns_of(island, equations, start)
    moved = np.zeros(len(columns.unknowns))
    nudge = 0 if len(branches) > _MANY_OVERLOADS else len(plan.nudges) - 1
    for done in range(1, _MAX_ROUNDS + 1):
        lp = with_limits(island, equations, columns, lp, limits, _values(limits, flow, angle, shift), moved)
        set_nudge(island, columns, lp, plan.nudges[nudge])
        status, z, multipliers = optimum(lp, plan.tolerance / 100, plan.allowance)
        if status != OPTIMAL:
            return status, unmoved
        injection, moved = injections(columns, lp, z, at_start)
        angle, flow, shift = angles_and_flows(equations, injection, len(shed))
        reroute(island, equations.loop_members, flow)
        branches, shares = _overloads(island, flow, plan.tolerance)
        limits = _worst_limits(island, branches, shares, angle, lp.labels[1:], INDEX(done))
        if not len(limits) and nudge == len(plan.nudges) - 1:
            output, shed = output_and_shed(island, start, columns, lp, z)
            by_bus, by_branch = prices(island, equations, start, columns, lp, multipliers)
            return OPTIMAL, (shed, output, angle, flow, by_bus, by_branch)
        if len(lp.labels) > plan.rows + 1:
            break
        if len(branches) <= _FEW_OVERLOADS or not len(limits):
            nudge = min(nudge + 1, len(plan.nudges) - 1)
    return STUCK, unmoved


@helper
def _spread_output(island: NetworkArrays, shed: Array, usual: Array, unknowns: int) -> tuple[Array, Array]:
    """Meet the demand by scaling the usual outputs down, or by sharing the headroom. Also returns the injections."""
    output = np.empty(len(usual))
    injection = np.zeros(unknowns)
    demand = 0.0
    headroom = 0.0
    for bus, load in enumerate(island.load):
        injection[bus] = shed[bus] - load
        demand += load - shed[bus]
    for generator, capacity in enumerate(island.capacity):
        headroom += capacity - usual[generator]
    supply = sum_of(usual)
    for generator, capacity in enumerate(island.capacity):
        if supply > demand:
            output[generator] = usual[generator] * (max(demand, 0.0) / supply)
        elif demand - supply < headroom * (1 - 1e-13):
            output[generator] = usual[generator] + (capacity - usual[generator]) * ((demand - supply) / headroom)
        else:
            output[generator] = capacity
        injection[island.generator_bus[generator]] += output[generator]
    return output, injection


@helper
def _values(limits: Array, flow: Array, angle: Array, shift: float) -> Array:
    values = np.empty(len(limits))
    for number, limit in enumerate(limits):
        values[number] = flow[limit] if limit < len(flow) else angle[limit - len(flow)] - shift
    return values


@helper
def _overloads(island: NetworkArrays, flow: Array, tolerance: float) -> tuple[Array, Array]:
    """The branches over their rating, and the share of its flow that each can carry."""
    branches = np.empty(len(flow), INDEX)
    shares = np.empty(len(flow))
    count = 0
    for branch, rating in enumerate(island.rating):
        if abs(flow[branch]) > rating + tolerance:
            branches[count] = branch
            shares[count] = rating / abs(flow[branch])
            count += 1
    return branches[:count], shares[:count]


@helper
def _worst_limits(
    island: NetworkArrays, branches: Array, shares: Array, angle: Array, known: Array, done: int
) -> Array:
    """A few of the overloads, and of the buses with too large an angle, that are not `known`. Spoils `shares`.

    Neighbours are mostly relieved together, so until several rounds are `done` only the worst of them is taken.
    """
    most = min(done + 1, 8) * _BRANCHES_PER_ROUND
    first_bus = len(island.rating)
    is_known = np.zeros(first_bus + len(angle), np.bool_)
    is_touched = np.zeros(len(angle), np.bool_)
    for limit in known:
        is_known[limit] = True
    chosen = np.empty(2 * most, INDEX)
    count = 0
    for _ in range(len(branches)):
        branch = branches[_take_least(shares)]
        start = island.origin[branch]
        end = island.destination[branch]
        if not (is_known[branch] or is_touched[start] or is_touched[end]):
            is_touched[start] = is_touched[end] = done < _ROUNDS_APART
            chosen[count] = branch
            count += 1
        if count == most:
            break
    if done >= _ROUNDS_BRANCHES_FIRST or not count:
        for direction in (1.0, -1.0):
            buses, depths = _peaks(island, angle, direction, is_known[first_bus:])
            for _ in range(min(len(buses), most // _BRANCHES_PER_BUS)):
                chosen[count] = first_bus + buses[_take_least(depths)]
                count += 1
    return chosen[:count]


@helper
def _peaks(island: NetworkArrays, angle: Array, direction: float, is_known: Array) -> tuple[Array, Array]:
    """The new buses past the angle limit on one side that no neighbour exceeds, and their negated angles."""
    buses = np.empty(len(angle), INDEX)
    depths = np.empty(len(angle))
    is_peak = is_known.copy()
    count = 0
    for bus, value in enumerate(angle):
        is_peak[bus] = direction * value > island.angle_limit * (1 + 1e-11)
        count += is_peak[bus]
    if not count:
        return buses[:0], depths[:0]
    for branch in range(len(island.rating)):
        start = island.origin[branch]
        end = island.destination[branch]
        is_peak[start] &= direction * angle[start] >= direction * angle[end]
        is_peak[end] &= direction * angle[end] >= direction * angle[start]
    count = 0
    for bus, value in enumerate(angle):
        buses[count] = bus
        depths[count] = -direction * value
        count += is_peak[bus] and not is_known[bus]
    return buses[:count], depths[:count]


@inlined
def _take_least(values: Array) -> int:
    """Its position. It then counts as infinite."""
    least = 0
    smallest = values[0]
    for place, value in enumerate(values):
        if value < smallest:
            least = place
            smallest = value
    values[least] = np.inf
    return least
