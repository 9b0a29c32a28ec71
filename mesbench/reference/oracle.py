"""The plain oracle: try every placement, and solve every lit island's LP as written.

It shares no code with `exact` or `milp`, and its LPs go to SciPy's own copy of HiGHS, so the
installed highspy cannot sway it. Slow on purpose: meant for up to 30 buses and 12 sites.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from itertools import combinations

import networkx as nx
import numpy as np
from scipy.optimize import linprog

from mesbench.problem.errors import SolverError
from mesbench.problem.grid import Branch, Bus, Generator
from mesbench.problem.instance import Instance, Placement, Scenario

Island = tuple[tuple[Bus, ...], tuple[Branch, ...], tuple[Generator, ...]]


class Oracle:
    """Has the `optimum`, the preferred `placement`, the `cost` of any placement, and `wait_and_see`.

    Args:
        instance: As `mesbench.load` gives it. Its islands are solved at once.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        grid = instance.grid
        # For each scenario and island: who can start it, its cost when dark, and its cost when lit.
        self._islands: list[list[tuple[bool, set[int], float, float]]] = []
        for scenario in instance.scenarios:
            self._islands.append([])
            for buses, branches, generators in islands(instance, scenario):
                dark = math.fsum(bus.voll * bus.load for bus in buses)
                lit = dark
                if generators and dark:
                    lit = _least_cost(grid.base_mva, grid.angle_limit, (buses, branches, generators))
                starts_itself = any(generator.black_start for generator in generators)
                self._islands[-1].append((starts_itself, {item.bus for item in generators}, dark, lit))

    def placements(self) -> Iterator[Placement]:
        """Every allowed placement: fewest units first, then lowest bus ids."""
        sites = self.instance.sites
        budget = self.instance.budget
        cost = {item.bus: item.cost for item in self.instance.site_costs}
        for count in range(min(budget, len(sites)) + 1):
            yield from (units for units in combinations(sites, count) if sum(cost.get(i, 1) for i in units) <= budget)

    def scenario_costs(self, placement: Iterable[int]) -> list[float]:
        units = set(placement)
        return [
            sum(lit if starts_itself or units & hosts else dark for starts_itself, hosts, dark, lit in found)
            for found in self._islands
        ]

    def cost(self, placement: Iterable[int]) -> float:
        return objective(self.instance, self.scenario_costs(placement))

    @cached_property
    def _costs(self) -> dict[Placement, float]:
        return {placement: self.cost(placement) for placement in self.placements()}

    @property
    def optimum(self) -> float:
        return min(self._costs.values())

    @property
    def placement(self) -> Placement:
        enough = self.optimum + min(1e-11 * self._costs[()], 1e-8 * self.optimum)  # ties, as docs/model.md has them
        return next(placement for placement, cost in self._costs.items() if cost <= enough)

    def wait_and_see(self) -> float:
        by_placement = [self.scenario_costs(placement) for placement in self.placements()]
        return objective(self.instance, [min(costs) for costs in zip(*by_placement, strict=True)])


def objective(instance: Instance, costs: list[float]) -> float:
    """From each scenario's cost. CVaR is as defined: the least t + E[max(0, Z − t)] / (1 − alpha)."""
    chance = np.array([scenario.probability for scenario in instance.scenarios])
    cost = np.array(costs)
    mean = math.fsum((chance * cost).tolist())
    risk = instance.risk
    if risk is None:
        return mean
    if risk.alpha == 1:
        tail = cost[chance > 0].max()
    else:
        tail = min(t + chance @ np.maximum(cost - t, 0) / (1 - risk.alpha) for t in {0.0, *costs})
    return (1 - risk.weight) * mean + risk.weight * float(tail)


def islands(instance: Instance, scenario: Scenario) -> Iterator[Island]:
    """Each island's buses, working branches and working generators."""
    grid = instance.grid
    dead = set(scenario.buses)
    branches = [
        branch
        for branch in grid.branches
        if branch.id not in scenario.branches and not {branch.from_bus, branch.to_bus} & dead
    ]
    generators = [item for item in grid.generators if item.id not in scenario.generators and item.bus not in dead]
    graph = nx.Graph()
    graph.add_nodes_from(bus.id for bus in grid.buses)
    graph.add_edges_from((branch.from_bus, branch.to_bus) for branch in branches)
    for members in nx.connected_components(graph):
        yield (
            tuple(bus for bus in grid.buses if bus.id in members),
            tuple(branch for branch in branches if branch.from_bus in members),
            tuple(generator for generator in generators if generator.bus in members),
        )


@lru_cache(maxsize=50_000)
def _least_cost(base_mva: float, angle_limit: float, island: Island) -> float:
    buses, branches, generators = island
    if len(buses) == 1:
        return buses[0].voll * max(0.0, buses[0].load - sum(generator.capacity for generator in generators))
    bounds: dict[tuple[str, int], tuple[float, float]] = {}
    for bus in buses:
        bounds["shed", bus.id] = (0, bus.load)
        bounds["angle", bus.id] = (-angle_limit, angle_limit)
    for branch in branches:
        rating = math.inf if branch.capacity is None else branch.capacity
        bounds["flow", branch.id] = (-rating, rating)
    for generator in generators:
        bounds["output", generator.id] = (0, generator.capacity)

    balance = {bus.id: {("shed", bus.id): 1.0} for bus in buses}
    laws = []
    for generator in generators:
        balance[generator.bus]["output", generator.id] = 1
    for branch in branches:
        balance[branch.from_bus]["flow", branch.id] = -1
        balance[branch.to_bus]["flow", branch.id] = 1
        scale = max(abs(branch.reactance), 1e-4)
        law = {("angle", branch.from_bus): base_mva / scale, ("angle", branch.to_bus): -base_mva / scale}
        laws.append(law | {("flow", branch.id): -branch.reactance / scale})

    voll = {("shed", bus.id): bus.voll for bus in buses}
    cost = np.array([voll.get(name, 0.0) for name in bounds])
    unit = max(cost[cost > 0].min(), 1e-9 * cost.max())
    for presolve in (False, True):
        result = linprog(
            cost / unit,
            A_eq=[[row.get(name, 0.0) for name in bounds] for row in [*balance.values(), *laws]],
            b_eq=[bus.load for bus in buses] + [0.0] * len(laws),
            bounds=list(bounds.values()),
            options={
                "presolve": presolve,
                "primal_feasibility_tolerance": 1e-9,
                "dual_feasibility_tolerance": 1e-9,
            },
        )
        if result.success:
            return max(0.0, float(result.fun * unit))
    raise SolverError(f"the oracle could not solve an island: {result.message}")
