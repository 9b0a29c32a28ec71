"""One second stage in which the outages ξ are variables, with connectivity as a flow instead of paths."""

from typing import Any

import pyomo.core as pyo

from mesbench.problem.grid import Grid
from mesbench.reference.common import Rows, Topology, add_rows


def add_second_stage(model: Any, grid: Grid) -> None:
    """The model holds `unit[site]` and a binary `out[kind, id]`."""
    buses, branches, generators = (list(ids) for ids in grid.positions.values())
    model.angle = pyo.Var(buses, bounds=(-grid.angle_limit, grid.angle_limit))
    model.lit = pyo.Var(buses, bounds=(0, 1))
    model.output = pyo.Var(generators, bounds=(0, None))
    model.spark = pyo.Var(generators, bounds=(0, None))
    model.shed = pyo.Var(buses)
    model.flow = pyo.Var(branches)
    model.reach = pyo.Var(branches)
    net = Topology(grid)
    add_rows(model, "connectivity", _connectivity(model, net))
    add_rows(model, "power_flow", _power_flow(model, net))


def _connectivity(model: Any, net: Topology) -> Rows:
    """(3)-(15) for a binary ξ: a bus is lit if it can draw a token from a generator that starts."""
    grid = net.grid
    most = len(grid.buses)
    for generator in grid.generators:
        out = model.out["generators", generator.id]
        yield model.spark[generator.id] <= most * (1 - out)
        if not generator.black_start:
            yield model.spark[generator.id] <= (most * model.unit[generator.bus] if generator.bus in model.unit else 0)
    for branch in grid.branches:
        out = model.out["branches", branch.id]
        yield from (sign * model.reach[branch.id] <= most * (1 - out) for sign in (1, -1))
    for bus in grid.positions["buses"]:
        sent = sum(model.reach[branch.id] for branch in net.leaving[bus])
        received = sum(model.reach[branch.id] for branch in net.entering[bus])
        yield model.lit[bus] == sum(model.spark[item.id] for item in net.generators_at[bus]) + received - sent


def _power_flow(model: Any, net: Topology) -> Rows:
    """(16)-(22). Every working branch obeys the flow law: no line is switched for free."""
    for branch in net.grid.branches:
        out = model.out["branches", branch.id]
        for sign in (1, -1):
            yield sign * net.flow_law_error(branch, model.flow, model.angle) <= net.big_m(branch) * out
            yield sign * model.flow[branch.id] <= min(net.rating(branch), net.flow_limit) * (1 - out)
    for generator in net.grid.generators:
        yield model.output[generator.id] <= generator.capacity * (1 - model.out["generators", generator.id])
    for bus in net.grid.buses:
        model.shed[bus.id].bounds = (0, bus.load)
        yield model.shed[bus.id] >= bus.load * (1 - model.lit[bus.id])
        yield net.balance(bus, model)
