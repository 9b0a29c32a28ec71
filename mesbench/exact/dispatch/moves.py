"""The small LP: how to move outputs and shed away from a start, to meet the limits given so far.

Each row is a rating or an angle limit, written in terms of injections through the power-flow factors. An output, a
shed, a free flow around a loop of switches, and a shift of all angles together each have a column for rising and one
for falling.
"""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.kernels import helper, inlined
from mesbench.exact.compiled.ordering import INDEX
from mesbench.exact.compiled.vectors import dot, joined
from mesbench.exact.dispatch.equations import Equations, effects, potentials
from mesbench.exact.dispatch.rows import Lp, first_lp, with_rows, without_idle_rows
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
    (output, shed, price, shift), limit, demand = start, island.angle_limit, island.load.sum()
    in_mw, shift = 10 * island.load.max() / limit, min(max(shift, -limit), limit)
    variables = len(output) + len(shed) + len(equations.loops) + 1
    variable, source = np.empty(2 * variables, INDEX), np.empty(2 * variables, INDEX)
    sign, cost, room = np.empty(2 * variables), np.empty(2 * variables), np.empty(2 * variables)
    unknowns, balance, source_of = np.empty(variables, INDEX), np.empty(variables), np.zeros(variables, INDEX)
    count = sources = 0
    for number in range(variables):
        site = unknown = number - len(output)  # a generator shares its source with the load at its bus
        if site < 0:
            site = unknown = island.generator_bus[number]
            rise, fall, rate = min(island.capacity[number], demand) - output[number], output[number], -price
        elif site < len(shed):
            rise, fall, rate = island.load[site] - shed[site], shed[site], island.voll[site] - price
        elif number < variables - 1:
            unknown, reach = equations.loops[site - len(shed)], equations.reach[site - len(shed)]
            rise, fall, rate = reach, reach, 0.0
        else:
            unknown, rise, fall, rate = 0, (limit - shift) * in_mw, (limit + shift) * in_mw, 0.0
        if (rise > 0 or fall > 0 or number == variables - 1) and not source_of[site]:
            unknowns[sources], balance[sources] = unknown, site < len(shed)
            sources += 1
            source_of[site] = sources  # from 1, since 0 means none
        for direction, width in ((1.0, rise), (-1.0, fall)):
            variable[count], source[count], sign[count] = number, source_of[site] - 1, direction
            cost[count], room[count] = direction * rate, width
            count += width > 0
    lp = first_lp(cost[:count], room[:count], balance[:sources], source[:count], sign[:count])
    return Columns(variable[:count], cost[:count], unknowns[:sources], in_mw, shift), lp


@helper
def with_limits(
    island: NetworkArrays, equations: Equations, columns: Columns, lp: Lp, limits: Array, now: Array, moved: Array
) -> Lp:
    """Add a row for each limit. `now` is its flow or unshifted angle, once each source has `moved`."""
    rows, upper, widths = effects(equations, limits, columns.unknowns), np.empty(len(limits)), np.empty(len(limits))
    for number, limit in enumerate(limits):
        row = rows[number]
        if limit < len(island.rating):
            bound, value, row[-1] = island.rating[limit], now[number], 0.0
        else:
            for source in range(len(row)):
                row[source] *= columns.in_mw
            bound, row[-1] = island.angle_limit * columns.in_mw, 1.0
            value = (now[number] + columns.shift) * columns.in_mw + moved[-1]
        upper[number], widths[number] = bound - value + dot(row, moved), 2 * bound
    lp = without_idle_rows(lp) if len(lp.labels) > _ROWS_BEFORE_DROPPING + 1 else lp
    return with_rows(lp, rows, upper, widths, limits)


@inlined
def set_nudge(island: NetworkArrays, columns: Columns, lp: Lp, nudge: float) -> None:
    """Each MW moved costs an extra `nudge` times the mean VoLL."""
    extra = nudge * dot(island.voll, island.load) / island.load.sum()
    for column, cost in enumerate(columns.cost):
        lp.cost[column] = cost + extra


@helper
def injections(columns: Columns, lp: Lp, z: Array, at_start: Array) -> tuple[Array, Array]:
    """After the moves `z`; and how far each source has moved."""
    injection, moved = at_start.copy(), np.zeros(len(columns.unknowns))
    for column in range(len(columns.cost)):
        moved[lp.source[column]] += lp.sign[column] * z[column]
    for source in range(len(moved) - 1):
        injection[columns.unknowns[source]] += moved[source]
    return injection, moved


@helper
def output_and_shed(island: NetworkArrays, start: Start, columns: Columns, lp: Lp, z: Array) -> tuple[Array, Array]:
    values, most = joined(start.output, start.shed), joined(island.capacity, island.load)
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
    limits, weights, branch_price = lp.labels[1:], multipliers[1:].copy(), np.zeros(len(island.rating))
    for number, limit in enumerate(limits):
        if limit >= len(branch_price):
            weights[number] *= columns.in_mw
        elif equations.susceptance[limit]:
            branch_price[limit] = weights[number]
    potential, (branches, unknowns, shares) = potentials(equations, limits, weights), equations.stiff_flows
    for entry, share in enumerate(shares):
        branch_price[branches[entry]] -= share * potential[unknowns[entry]] / island.base_mva
    for bus in range(len(start.shed)):
        potential[bus] += start.price + multipliers[0]
    return potential[: len(start.shed)], branch_price
