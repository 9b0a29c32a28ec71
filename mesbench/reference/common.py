"""What every formulation shares: the first stage, the objective, and the DC power flow's constants."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pyomo.core as pyo

from mesbench.problem.grid import Branch, Bus, Generator, Grid
from mesbench.problem.instance import Instance, Scenario
from mesbench.reference.cvar import add_tail
from mesbench.runtime.deadline import Deadline

Rows = Iterator[Any]


class Topology:
    """The paper's sets and branch constants for one grid."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.generators_at: dict[int, list[Generator]] = defaultdict(list)
        self.leaving: dict[int, list[Branch]] = defaultdict(list)
        self.entering: dict[int, list[Branch]] = defaultdict(list)
        for generator in grid.generators:
            self.generators_at[generator.bus].append(generator)
        for branch in grid.branches:
            self.leaving[branch.from_bus].append(branch)
            self.entering[branch.to_bus].append(branch)
        # No branch need carry more: only a negative reactance can drive a loop flow, limited by its own M.
        loops = sum(self.big_m(branch) for branch in grid.branches if branch.reactance < 0)
        self.flow_limit = sum(bus.load for bus in grid.buses) + loops

    def big_m(self, branch: Branch) -> float:
        """The least valid M of (16)-(17): in MW, or in radians where the reactance is zero."""
        span = 2 * self.grid.angle_limit
        return span * self.grid.base_mva / abs(branch.reactance) if branch.reactance else span

    def rating(self, branch: Branch) -> float:
        """F̄ of (18). An unrated branch gets a limit that cuts off no optimum."""
        if branch.capacity is not None:
            return branch.capacity
        return self.big_m(branch) if branch.reactance else self.flow_limit

    def flow_law_error(self, branch: Branch, flow: Any, angle: Any) -> Any:
        """Zero when flow = base_mva · (θ_from − θ_to) / reactance, or when tied angles are equal."""
        difference = angle[branch.from_bus] - angle[branch.to_bus]
        return flow[branch.id] - self.grid.base_mva / branch.reactance * difference if branch.reactance else difference

    def balance(self, bus: Bus, block: Any) -> Any:
        """(22) at one bus, over the flows and outputs that the block has."""
        flow = block.flow
        output = block.output
        exported = sum(flow[branch.id] for branch in self.leaving[bus.id] if branch.id in flow)
        imported = sum(flow[branch.id] for branch in self.entering[bus.id] if branch.id in flow)
        generated = sum(output[item.id] for item in self.generators_at[bus.id] if item.id in output)
        return exported - imported == generated - (bus.load - block.shed[bus.id])

    def islands(self, closed: Scenario) -> list[set[int]]:
        out = set(closed.branches)
        graph = nx.Graph()
        graph.add_nodes_from(bus.id for bus in self.grid.buses)
        graph.add_edges_from((item.from_bus, item.to_bus) for item in self.grid.branches if item.id not in out)
        return list(nx.connected_components(graph))


def add_rows(block: Any, name: str, rows: Iterable[Any]) -> None:
    constraints = pyo.ConstraintList()
    block.add_component(name, constraints)
    for row in rows:
        constraints.add(row)


def first_stage(sites: Iterable[int], budget: int, costs: Mapping[int, int] | None = None) -> Any:
    """(2): Σ e_i ≤ E, with e_i = `unit[i]`; each e_i times its site's cost, if there are costs."""
    model = pyo.ConcreteModel("mesbench")
    model.unit = pyo.Var(list(sites), domain=pyo.Binary, initialize=0)
    prices = {site: (costs or {}).get(site, 1) for site in model.unit}
    spent = sum(price * model.unit[site] for site, price in prices.items())
    rows = [spent <= min(budget, sum(prices.values()))] if prices else []
    add_rows(model, "eq2_budget", rows)
    return model


def objective_unit(grid: Grid) -> float:
    """A power of two near the cheapest VoLL: in this unit, costs stay clear of solvers' tolerances."""
    values = [bus.voll for bus in grid.buses if bus.voll and bus.load] or [1.0]
    return 2.0 ** math.floor(math.log2(max(min(values), 1e-9 * max(values), 1e-100)))


def shed_cost(grid: Grid, block: Any) -> Any:
    return sum(bus.voll * block.shed[bus.id] for bus in grid.buses)


def add_scenarios(model: Any, instance: Instance, fill: Callable[[Any, Scenario], None], deadline: Deadline) -> None:
    """A block for each scenario, and (1): min Σ_s Υ^s Σ_i VoLL_i h_i^s, blended with CVaR if there is risk."""
    model.scenario = pyo.Block(range(len(instance.scenarios)))
    costs = []
    weights = [scenario.probability for scenario in instance.scenarios]
    for block, scenario in zip(model.scenario.values(), instance.scenarios, strict=True):
        deadline.remaining()
        fill(block, scenario.closed(instance.grid))
        costs.append(shed_cost(instance.grid, block))
    total = sum(weight * cost for weight, cost in zip(weights, costs, strict=True))
    if risk := instance.aversion:
        tail = add_tail(model, costs, risk.caps(np.array(weights)).tolist(), objective_unit(instance.grid))
        total = (1 - risk.weight) * total + risk.weight * tail
    model.cost = pyo.Objective(expr=total)
