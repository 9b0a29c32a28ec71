"""The small LP: how to move outputs and shed away from a start, to meet the limits given so far.

Each row is a rating or an angle limit, written in terms of injections through the power-flow factors. An output, a
shed, a free flow around a loop of switches, and a shift of all angles together each have a column for rising and one
for falling.
"""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.arrays import INDEX, dot, joined, largest_of, sum_of
from mesbench.exact.compiled.kernels import helper, inlined
from mesbench.exact.dispatch.dense_lp import Lp, first_lp, with_rows, without_idle_rows
from mesbench.exact.dispatch.equations import Equations, effects, potentials
from mesbench.problem.network import Array, NetworkArrays

_ROWS_BEFORE_DROPPING = 60


class Start(NamedTuple):
    output: Array
    shed: Array
    price: float  # at which no move gains anything
    shift: float  # of all angles


class Columns(NamedTuple):
    variable: Array  # outputs come first, then sheds, loop flows and the shift
    cost: Array
    unknowns: Array  # by source: where it injects. The last source is the shift, which injects nowhere.
    in_mw: float  # scales the angles, so that one tolerance suits all rows
    shift: float  # at the start, within the angle limit


@helper
def columns_of(island: NetworkArrays, equations: Equations, start: Start) -> tuple[Columns, Lp]:
    """Those with any room, and their LP before it has a limit."""
    output, shed, price, shift = start
    limit = island.angle_limit
    demand = sum_of(island.load)
    in_mw = 10 * largest_of(island.load) / limit
    shift = min(max(shift, -limit), limit)
    variables = len(output) + len(shed) + len(equations.loops) + 1
    variable = np.empty(2 * variables, INDEX)
    source = np.empty(2 * variables, INDEX)
    sign = np.empty(2 * variables)
    cost = np.empty(2 * variables)
    room = np.empty(2 * variables)
    unknowns = np.empty(variables, INDEX)
    balance = np.empty(variables)
    source_of = np.zeros(variables, INDEX)
    count = sources = 0
    for number in range(variables):
        site = unknown = number - len(output)  # a generator shares its source with the load at its bus
        if site < 0:
            site = unknown = island.generator_bus[number]
            rise = min(island.capacity[number], demand) - output[number]
            fall = output[number]
            rate = -price
        elif site < len(shed):
            rise = island.load[site] - shed[site]
            fall = shed[site]
            rate = island.voll[site] - price
        elif number < variables - 1:
            unknown = equations.loops[site - len(shed)]
            rise = fall = equations.reach[site - len(shed)]
            rate = 0.0
        else:
            unknown = 0
            rise = (limit - shift) * in_mw
            fall = (limit + shift) * in_mw
            rate = 0.0
        if (rise > 0 or fall > 0 or number == variables - 1) and not source_of[site]:
            unknowns[sources] = unknown
            balance[sources] = site < len(shed)
            sources += 1
            source_of[site] = sources  # from 1, since 0 means none
        for direction, width in ((1.0, rise), (-1.0, fall)):
            variable[count] = number
            source[count] = source_of[site] - 1
            sign[count] = direction
            cost[count] = direction * rate
            room[count] = width
            count += width > 0
    lp = first_lp(cost[:count], room[:count], balance[:sources], source[:count], sign[:count])
    return Columns(variable[:count], cost[:count], unknowns[:sources], in_mw, shift), lp


@helper
def with_limits(
    island: NetworkArrays, equations: Equations, columns: Columns, lp: Lp, limits: Array, now: Array, moved: Array
) -> Lp:
    """Add a row for each limit. `now` is its flow or unshifted angle, once each source has `moved`."""
    rows = effects(equations, limits, columns.unknowns)
    upper = np.empty(len(limits))
    widths = np.empty(len(limits))
    for number, limit in enumerate(limits):
        row = rows[number]
        if limit < len(island.rating):
            bound = island.rating[limit]
            value = now[number]
            row[-1] = 0.0
        else:
            for source in range(len(row)):
                row[source] *= columns.in_mw
            bound = island.angle_limit * columns.in_mw
            row[-1] = 1.0
            value = (now[number] + columns.shift) * columns.in_mw + moved[-1]
        upper[number] = bound - value + dot(row, moved)
        widths[number] = 2 * bound
    lp = without_idle_rows(lp) if len(lp.labels) > _ROWS_BEFORE_DROPPING + 1 else lp
    return with_rows(lp, rows, upper, widths, limits)


@inlined
def set_nudge(island: NetworkArrays, columns: Columns, lp: Lp, nudge: float) -> None:
    """Each MW moved costs an extra `nudge` times the mean VoLL."""
    extra = nudge * dot(island.voll, island.load) / sum_of(island.load)
    for column, cost in enumerate(columns.cost):
        lp.cost[column] = cost + extra


@helper
def injections(columns: Columns, lp: Lp, z: Array, at_start: Array) -> tuple[Array, Array]:
    """After the moves `z`; and how far each source has moved."""
    injection = at_start.copy()
    moved = np.zeros(len(columns.unknowns))
    for column in range(len(columns.cost)):
        moved[lp.source[column]] += lp.sign[column] * z[column]
    for source in range(len(moved) - 1):
        injection[columns.unknowns[source]] += moved[source]
    return injection, moved


@helper
def output_and_shed(island: NetworkArrays, start: Start, columns: Columns, lp: Lp, z: Array) -> tuple[Array, Array]:
    values = joined(start.output, start.shed)
    most = joined(island.capacity, island.load)
    for column, variable in enumerate(columns.variable):
        if variable < len(values):
            values[variable] += lp.sign[column] * z[column]
    for variable, value in enumerate(values):
        values[variable] = min(max(value, 0.0), most[variable])
    return values[: len(start.output)], values[len(start.output) :]


@helper
def prices(
    island: NetworkArrays, equations: Equations, start: Start, columns: Columns, lp: Lp, multipliers: Array
) -> tuple[Array, Array]:
    """By bus and by branch, as in `Dispatch`."""
    limits = lp.labels[1:]
    weights = multipliers[1:].copy()
    branch_price = np.zeros(len(island.rating))
    for number, limit in enumerate(limits):
        if limit >= len(branch_price):
            weights[number] *= columns.in_mw
        elif equations.susceptance[limit]:
            branch_price[limit] = weights[number]
    potential = potentials(equations, limits, weights)
    branches, unknowns, shares = equations.stiff_flows
    for entry, share in enumerate(shares):
        branch_price[branches[entry]] -= share * potential[unknowns[entry]] / island.base_mva
    for bus in range(len(start.shed)):
        potential[bus] += start.price + multipliers[0]
    return potential[: len(start.shed)], branch_price
