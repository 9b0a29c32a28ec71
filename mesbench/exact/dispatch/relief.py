"""From a good start, rounds of a power flow and a small LP that holds only the limits found violated."""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.kernels import helper, kernel
from mesbench.exact.compiled.ordering import INDEX
from mesbench.exact.dispatch.equations import Equations, angles_and_flows
from mesbench.exact.dispatch.limits import overloads, worst_limits
from mesbench.exact.dispatch.moves import Start, columns_of, injections, output_and_shed, prices, set_nudge, with_limits
from mesbench.exact.dispatch.simplex import OPTIMAL, STUCK, optimum
from mesbench.problem.network import Array, NetworkArrays

_MANY_OVERLOADS = 100
_FEW_OVERLOADS = 10


class Plan(NamedTuple):
    rounds: int  # at most
    rows: int  # at most
    tolerance: float  # in MW
    nudges: Array  # falling; all but the last are for a start with many overloads
    allowance: Array  # as in `optimum`


@kernel
def relieve(
    island: NetworkArrays, equations: Equations, shed: Array, price: float, usual_output: Array, plan: Plan
) -> tuple[int, tuple[Array, Array, Array, Array, Array, Array]]:
    """From the merit order's `shed` and `price`. Returns a status of `optimum`, and the vectors of a `Dispatch`."""
    output, at_start = _spread_output(island, shed, usual_output, len(equations.ldl.place))
    angle, flow, shift = angles_and_flows(equations, at_start, len(shed))
    branches, shares = overloads(island, flow, plan.tolerance)
    limits = worst_limits(island, branches, shares, angle, np.zeros(0, INDEX), INDEX(0))
    unmoved = shed, output, angle, flow, np.full(len(shed), price), np.zeros(len(flow))
    if not len(limits):
        return OPTIMAL, unmoved

    start = Start(output, shed, price, shift)
    columns, lp = columns_of(island, equations, start)
    moved = np.zeros(len(columns.unknowns))
    nudge = 0 if len(branches) > _MANY_OVERLOADS else len(plan.nudges) - 1
    for done in range(1, plan.rounds + 1):
        lp = with_limits(island, equations, columns, lp, limits, _values(limits, flow, angle, shift), moved)
        set_nudge(island, columns, lp, plan.nudges[nudge])
        status, z, multipliers = optimum(lp, plan.tolerance / 100, plan.allowance)
        if status != OPTIMAL:
            return status, unmoved
        injection, moved = injections(columns, lp, z, at_start)
        angle, flow, shift = angles_and_flows(equations, injection, len(shed))
        branches, shares = overloads(island, flow, plan.tolerance)
        limits = worst_limits(island, branches, shares, angle, lp.labels[1:], INDEX(done))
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
    supply = usual.sum()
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
