"""An island's power-flow equations for kernels: their factors, and what follows from a solution."""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.arrays import joined
from mesbench.exact.compiled.kernels import helper, kernel
from mesbench.exact.dispatch.ldl import SIDES, Ldl, Shape, factors, shape_of, solution, solve_together
from mesbench.exact.dispatch.switches import Entries, Switches, switches_of
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, NetworkArrays


class Equations(NamedTuple):
    ldl: Ldl
    origin: Array  # by branch
    destination: Array
    susceptance: Array  # zero for a stiff branch
    stiff_flows: Entries  # by branch and unknown
    stiff_starts: Array  # by branch: its first entry there
    loop_members: Entries  # as `Switches.loops`
    loops: Array  # the unknowns that are free flows around loops of switches
    reach: Array  # how large each may be


@kernel
def analysed(grid: NetworkArrays, rank: Array, stiff: Array) -> tuple[Shape, Switches]:
    """The entries are each bus's own, each branch's, and those that the `stiff` branches add."""
    switches = switches_of(grid, stiff, rank)
    buses = np.arange(len(grid.load))
    first = joined(buses, joined(grid.origin, switches.added.rows))
    second = joined(buses, joined(grid.destination, switches.added.columns))
    return shape_of(first, second, switches.rank), switches


@kernel
def factorized(grid: NetworkArrays, shape: Shape, buses: Array, branches: Array, added: Array) -> tuple[Ldl, Array]:
    """Of an island of the grid, with these values for the added entries. Also returns its susceptances."""
    size = len(grid.load)
    place = shape.place.copy()
    susceptance = np.zeros(len(branches))
    values = np.zeros(size + len(grid.origin))
    largest = grid.base_mva
    last = buses[0]
    values[:size].fill(1.0)  # the other buses stand alone
    for number, bus in enumerate(buses):
        values[bus] = 0.0
        place[number] = shape.place[bus]
        last = bus if shape.place[bus] > shape.place[last] else last
    for number, branch in enumerate(branches):
        if abs(grid.reactance[branch]) >= STIFF_REACTANCE:
            b = susceptance[number] = grid.base_mva / grid.reactance[branch]
            values[size + branch] = -b
            largest = max(largest, abs(b))
            values[grid.origin[branch]] += b
            values[grid.destination[branch]] += b
    values[last] += largest  # ties one bus to ground; balanced injections send nothing through the tie
    return factors(shape, joined(values, added), place[: len(buses) + len(place) - size]), susceptance


@helper
def angles_and_flows(equations: Equations, injection: Array, buses: int) -> tuple[Array, Array, float]:
    """The angles, centred on zero; the flows; and what was added to the angles to centre them."""
    unknowns = solution(equations.ldl, injection)
    flow = np.empty(len(equations.origin))
    for branch, b in enumerate(equations.susceptance):
        flow[branch] = b * (unknowns[equations.origin[branch]] - unknowns[equations.destination[branch]])
    branches, sources, shares = equations.stiff_flows
    for entry, share in enumerate(shares):
        flow[branches[entry]] += share * unknowns[sources[entry]]
    lowest = highest = unknowns[0]
    for bus in range(buses):
        lowest = min(lowest, unknowns[bus])
        highest = max(highest, unknowns[bus])
    for bus in range(buses):
        unknowns[bus] -= (lowest + highest) / 2
    return unknowns[:buses], flow, -(lowest + highest) / 2


@helper
def _gradient(equations: Equations, limit: int) -> tuple[Array, Array]:
    """The unknowns that a flow or an angle depends on, and its coefficients. Limits have the branches first."""
    unknowns = np.empty(2, np.int64)
    weights = np.empty(2)
    if limit >= len(equations.origin):
        unknowns[0] = limit - len(equations.origin)
        weights[0] = 1.0
        return unknowns[:1], weights[:1]
    if not equations.susceptance[limit]:
        first = equations.stiff_starts[limit]
        end = equations.stiff_starts[limit + 1]
        return equations.stiff_flows.columns[first:end], equations.stiff_flows.values[first:end]
    unknowns[0] = equations.origin[limit]
    unknowns[1] = equations.destination[limit]
    weights[0] = equations.susceptance[limit]
    weights[1] = -equations.susceptance[limit]
    return unknowns, weights


@helper
def effects(equations: Equations, limits: Array, unknowns: Array) -> Array:
    """By limit and for each of `unknowns`: how an injection there moves that flow or angle."""
    place = equations.ldl.place
    size = len(equations.ldl.pivots)
    rows = np.empty((len(limits), len(unknowns)))
    for first in range(0, len(limits), SIDES):
        block = np.zeros((size, SIDES))
        is_used = np.zeros(size, np.bool_)
        some = limits[first : first + SIDES]
        for side, limit in enumerate(some):
            sources, weights = _gradient(equations, limit)
            for entry, source in enumerate(sources):
                block[place[source], side] += weights[entry]
                is_used[place[source]] = True
        solve_together(equations.ldl, block, is_used)
        for column, unknown in enumerate(unknowns):
            for side in range(len(some)):
                rows[first + side, column] = block[place[unknown], side]
    return rows


@helper
def potentials(equations: Equations, limits: Array, weights: Array) -> Array:
    """The weighted sum of the limits' effects, at every unknown."""
    right = np.zeros(len(equations.ldl.place))
    for number, limit in enumerate(limits):
        sources, coefficients = _gradient(equations, limit)
        for entry, source in enumerate(sources):
            right[source] += weights[number] * coefficients[entry]
    return solution(equations.ldl, right)
