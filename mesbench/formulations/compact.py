"""The `compact` formulation: one energization variable for each island, and no big-M.

A dark island serves nothing, so all its flows can be zero and the flow law can hold on every working branch.

`perspective` also scales every limit of an island by whether it is lit. An island that is lit by a share then serves
that share of its best dispatch, and no more. So the LP bound is that of the coverage problem, without an island being
solved beforehand.
"""

from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from mesbench.problem.instance import Instance, Scenario
from mesbench.reference.common import Rows, Topology, add_rows, add_scenarios, first_stage
from mesbench.runtime.deadline import NO_DEADLINE, Deadline


def build(instance: Instance, deadline: Deadline = NO_DEADLINE, perspective: bool = False) -> Any:
    grid = instance.grid
    net = Topology(grid)
    model = first_stage(instance.sites, instance.budget, instance.costs)

    def fill(block: Any, closed: Scenario) -> None:
        out_branches = set(closed.branches)
        out_generators = set(closed.generators)
        branches = {item.id: item for item in grid.branches if item.id not in out_branches}
        generators = {item.id: item for item in grid.generators if item.id not in out_generators}
        load = {bus.id: bus.load for bus in grid.buses}
        ratings = {key: item.capacity for key, item in branches.items() if item.capacity is not None}
        block.angle = pyo.Var(list(load), bounds=(-grid.angle_limit, grid.angle_limit))
        block.shed = pyo.Var(list(load), bounds=lambda _, bus: (0, load[bus]))
        block.output = pyo.Var(list(generators), bounds=lambda _, key: (0, generators[key].capacity))
        block.flow = pyo.Var(
            list(branches),
            bounds=lambda _, key: (-ratings[key], ratings[key]) if key in ratings else (None, None),
        )
        laws = (net.flow_law_error(branch, block.flow, block.angle) == 0 for branch in branches.values())
        add_rows(block, "flow_law", laws)
        add_rows(block, "balance", (net.balance(bus, block) for bus in grid.buses))

        islands = net.islands(closed)
        block.lit = pyo.Var(range(len(islands)), bounds=(0, 1))
        starts = []
        serves = []
        limits = list[Any]()
        for lit, buses in zip(block.lit.values(), map(sorted, islands), strict=True):
            working = [item for bus in buses for item in net.generators_at[bus] if item.id in generators]
            if not any(generator.black_start for generator in working):
                sites = sorted({generator.bus for generator in working if generator.bus in model.unit})
                starts.append(lit <= sum(model.unit[site] for site in sites))
                serves += [block.shed[bus] >= load[bus] * (1 - lit) for bus in buses if load[bus]]
                limits += _scaled_limits(net, block, buses, lit) if perspective else ()
        add_rows(block, "lit_by_unit", starts)
        add_rows(block, "dark_sheds_all", serves)
        if perspective:
            add_rows(block, "scaled_limits", limits)

    add_scenarios(model, instance, fill, deadline)
    return model


def _scaled_limits(net: Topology, block: Any, buses: Sequence[int], lit: Any) -> Rows:
    """`compact` already scales the loads."""
    for bus in buses:
        yield from (sign * block.angle[bus] <= net.grid.angle_limit * lit for sign in (1, -1))
        for generator in net.generators_at[bus]:
            if generator.id in block.output:
                yield block.output[generator.id] <= generator.capacity * lit
        for branch in net.leaving[bus]:
            if branch.id in block.flow and branch.capacity is not None:
                yield from (sign * block.flow[branch.id] <= branch.capacity * lit for sign in (1, -1))
