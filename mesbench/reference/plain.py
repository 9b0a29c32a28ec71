"""The whole method, plainly: find the islands, price each one dark and lit, and choose the sites.

A lit island serves the optimum of its own LP, whatever lit it, and a dark one serves nothing. So the paper's
MILP, (1)-(22), falls apart into an LP for each island and one small coverage MILP. docs/reference.md walks
through this file beside the equations.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import highspy
import networkx as nx
import numpy as np

from mesbench.problem.errors import SolverError, SolverUnavailable
from mesbench.problem.grid import Branch, Bus, Generator, Grid
from mesbench.problem.instance import Instance, Scenario

_Sites = frozenset[int]


class _Island(NamedTuple):
    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...]  # those that work
    generators: tuple[Generator, ...]  # likewise


class _Outcome(NamedTuple):
    """What one scenario costs, for any placement."""

    no_unit: float
    savings: dict[_Sites, float]  # for each dark island: the sites that can start it, and what that saves

    def cost(self, placement: _Sites) -> float:
        return self.no_unit - sum(saving for sites, saving in self.savings.items() if sites & placement)


def solve(instance: Instance) -> dict[str, Any]:
    """An optimal `placement` and its `objective`. Among ties, the solver picks.

    Args:
        instance: As `mesbench.load` gives it.
    """
    lit_cost = cache(partial(_least_shed, instance.grid))  # many scenarios share an island
    outcomes = [_outcome(instance, scenario, lit_cost) for scenario in instance.scenarios]
    chances = np.array([scenario.probability for scenario in instance.scenarios])
    placement = _best_sites(instance, outcomes, chances)
    costs = np.array([outcome.cost(placement) for outcome in outcomes])
    objective = chances @ costs  # (1)
    if risk := instance.aversion:  # None in the paper's model; `tail` is CVaR
        objective = (1 - risk.weight) * objective + risk.weight * risk.tail(costs, chances)
    return {"placement": sorted(placement), "objective": float(objective)}


def _islands(grid: Grid, scenario: Scenario) -> Iterator[_Island]:
    """(10)-(12): what is still connected. A disabled bus takes its branches and generators with it."""
    out = scenario.closed(grid)  # all that is out of service
    out_branches = set(out.branches)
    out_generators = set(out.generators)
    branches = [branch for branch in grid.branches if branch.id not in out_branches]
    generators = [generator for generator in grid.generators if generator.id not in out_generators]
    graph = nx.Graph((branch.from_bus, branch.to_bus) for branch in branches)
    graph.add_nodes_from(bus.id for bus in grid.buses)
    for members in nx.connected_components(graph):
        yield _Island(
            tuple(bus for bus in grid.buses if bus.id in members),
            tuple(branch for branch in branches if branch.from_bus in members),
            tuple(generator for generator in generators if generator.bus in members),
        )


def _least_shed(grid: Grid, island: _Island) -> float:
    """(16)-(22) with everything energized: the cost of the load that a lit island still sheds."""
    lp = new_model()
    limit = grid.base_mva * grid.angle_limit  # angles are multiplied by base_mva
    angle = {bus.id: lp.addVariable(-limit, limit) for bus in island.buses}  # (19)
    shed = {bus.id: lp.addVariable(0, bus.load) for bus in island.buses}  # (20)
    supply = {bus.id: [shed[bus.id]] for bus in island.buses}  # load is met by supply, or shed
    for generator in island.generators:
        supply[generator.bus].append(lp.addVariable(0, generator.capacity))  # (21)
    for branch in island.branches:
        rating = highspy.kHighsInf if branch.capacity is None else branch.capacity
        flow = lp.addVariable(-rating, rating)  # (18)
        require_moderate_reactance(grid, branch)
        lp.addConstr(branch.reactance * flow == angle[branch.from_bus] - angle[branch.to_bus])  # (16), (17)
        supply[branch.from_bus].append(-flow)
        supply[branch.to_bus].append(flow)
    for bus in island.buses:
        lp.addConstr(lp.qsum(supply[bus.id]) == bus.load)  # (22)
    scale = min((bus.voll for bus in island.buses if bus.voll), default=1.0)  # keeps costs above the tolerances
    return scale * _minimum(lp, lp.qsum(bus.voll / scale * shed[bus.id] for bus in island.buses))


def _outcome(instance: Instance, scenario: Scenario, lit_cost: Callable[[_Island], float]) -> _Outcome:
    """(3)-(9), (13)-(15): an island is lit by a black-start generator, or by a unit at a site with a generator."""
    no_unit = 0.0
    savings = {}
    for island in _islands(instance.grid, scenario):
        dark_cost = sum(bus.voll * bus.load for bus in island.buses)
        starts_itself = any(generator.black_start for generator in island.generators)
        no_unit += lit_cost(island) if starts_itself else dark_cost
        starters = frozenset(generator.bus for generator in island.generators if generator.bus in instance.sites)
        if starters and not starts_itself and lit_cost(island) < dark_cost:
            savings[starters] = dark_cost - lit_cost(island)
    return _Outcome(no_unit, savings)


def _best_sites(instance: Instance, outcomes: list[_Outcome], chances: Any) -> _Sites:
    """(1) and (2), as maximum coverage: an island is lit if any of its sites has a unit."""
    groups = dict.fromkeys(sites for outcome in outcomes for sites in outcome.savings)  # each once, in order
    if not groups:
        return frozenset()
    milp = new_model()
    unit = {site: milp.addBinary() for site in instance.sites}
    budget = min(instance.budget, sum(instance.costs.values()))  # a huge one may not fit a float
    milp.addConstr(milp.qsum(instance.costs[site] * unit[site] for site in unit) <= budget)  # (2)
    lit = {sites: milp.addVariable(0, 1) for sites in groups}  # 0 or 1 at an optimum, since the units are
    for sites in groups:
        milp.addConstr(lit[sites] <= milp.qsum(unit[site] for site in sites))

    scale = 1e6 / max(outcome.no_unit for outcome in outcomes)  # keeps small savings above the tolerances
    costs = [
        scale * (outcome.no_unit - milp.qsum(saving * lit[sites] for sites, saving in outcome.savings.items()))
        for outcome in outcomes
    ]
    objective = milp.qsum(chance * cost for chance, cost in zip(chances.tolist(), costs, strict=True))  # (1)
    if risk := instance.aversion:  # CVaR is the least t + Σ cap · max(0, cost − t)
        t = milp.addVariable(lb=0)
        caps = risk.caps(chances).tolist()  # min(1, probability / (1 − alpha))
        excess = [milp.addVariable() for _ in costs]
        milp.addConstrs(over >= cost - t for over, cost in zip(excess, costs, strict=True))
        tail = t + milp.qsum(cap * over for cap, over in zip(caps, excess, strict=True))
        objective = (1 - risk.weight) * objective + risk.weight * tail
    _minimum(milp, objective)
    return frozenset(site for site in unit if milp.val(unit[site]) > 0.5)


def require_moderate_reactance(grid: Grid, branch: Branch) -> None:
    least = max(1e-6, 1e-9 * grid.base_mva * grid.angle_limit)
    if branch.reactance and not least <= abs(branch.reactance) <= 1e4:  # HiGHS could be misled
        raise SolverUnavailable(f"branch {branch.id}: its reactance is too extreme for this method; use 'exact'")


def new_model() -> Any:
    model = highspy.Highs()
    model.silent()
    for option, value in {"mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9, "small_matrix_value": 1e-12}.items():
        model.setOptionValue(option, float(value))
    return model


def _minimum(model: Any, objective: Any) -> float:
    model.minimize(objective)
    if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"HiGHS found no optimum: {model.getModelStatus()}")
    return model.getObjectiveValue()
