"""The expected value problem (27): (1)-(22) at the fractional mean μ, every product McCormick-relaxed."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import networkx as nx
import pyomo.core as pyo

from mesbench.formulations.building import require_safe_coefficients
from mesbench.problem.errors import InputError, OutOfTime, SolverError
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import MeanOutage
from mesbench.problem.ties import Quota, equally_small, preferred
from mesbench.reference import paper
from mesbench.reference.common import Topology, add_rows, objective_unit, shed_cost
from mesbench.reference.mccormick import product
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import alarm
from mesbench.solvers.milp import Milp

MAX_PAIRS = 7_000  # generator buses × (buses + branches)
MAX_TIES = 20
_TIE_TOLERANCE = 1e-7


class ExpectedValue(NamedTuple):
    objective: float
    placement: Placement
    tied: list[Placement] | None  # the optimal placements with as few units; None if too many to list


def connectivity_bounds(
    grid: Grid, mean: MeanOutage, deadline: Deadline = NO_DEADLINE
) -> dict[tuple[int, int], tuple[float, float]]:
    """The range of Ψ_ij that the envelopes of (11) leave once their path variables are projected out.

    With factors 1 − μ for each branch of a path and for its end bus j,
    max over paths of max(0, 1 − Σ μ) ≤ Ψ_ij ≤ min(1, Σ over paths of min (1 − μ)).
    """
    # Each branch is a node between its buses, so that parallel branches make different paths.
    graph = nx.Graph()
    graph.add_nodes_from(bus.id for bus in grid.buses)
    for branch in grid.branches:
        if (chance := mean.branches[branch.id]) < 1:
            ends = [(branch.from_bus, (branch.id,)), ((branch.id,), branch.to_bus)]
            graph.add_edges_from(ends, weight=chance / 2)
    bounds = {}
    for source in grid.generator_buses:
        safest, paths = nx.single_source_dijkstra(graph, source)
        for target in grid.positions["buses"].keys() - {source}:
            upper = 0.0
            if target in paths:
                for path in nx.shortest_simple_paths(graph, source, target):
                    deadline.remaining()
                    upper += 1 - max(mean.buses[target], *(mean.branches[key] for (key,) in path[1::2]))
                    if upper >= 1:
                        break
            lower = max(0.0, 1 - mean.buses[target] - safest.get(target, 1.0))
            bounds[source, target] = min(lower, upper), min(1.0, upper)
    return bounds


def build(instance: Instance, mean: MeanOutage, deadline: Deadline = NO_DEADLINE) -> Any:
    instance.require_paper_model("EV")
    grid = instance.grid
    if (pairs := len(grid.generator_buses) * (len(grid.buses) + len(grid.branches))) > MAX_PAIRS:
        raise InputError(f"generator buses × (buses + branches) is {pairs:,}, over the limit of {MAX_PAIRS:,}")
    require_safe_coefficients(grid)
    bounds = connectivity_bounds(grid, mean, deadline)
    model = paper.start_model(instance)
    model.psi_bus = pyo.Var(sorted(bounds), bounds=lambda _, source, target: bounds[source, target])
    psi_bus = paper.eq10_connected_to_itself(grid) | dict(model.psi_bus.items())
    factors = paper.eq12_connected_to_branch(grid, mean, psi_bus)
    model.psi_branch = pyo.Var(list(factors), bounds=(0, 1))
    add_rows(model, "eq12", (row for key in factors for row in product(model.psi_branch[key], factors[key])))
    model.mean = pyo.Block()
    paper.add_second_stage(paper.Stage(Topology(grid), mean, model.c, model.mean, psi_bus, model.psi_branch))
    model.cost = pyo.Objective(expr=shed_cost(grid, model.mean) / objective_unit(grid))
    return model


def solve_expected_value(
    instance: Instance, mean: MeanOutage, solver: str = "highs", deadline: Deadline = NO_DEADLINE
) -> ExpectedValue:
    with alarm(deadline):
        milp = Milp.of(build(instance, mean, deadline), solver)
    first = milp.solve(deadline=deadline)
    if first.is_unproved:
        raise OutOfTime
    if first.objective is None:
        raise SolverError(f"{solver} called the EV problem infeasible, which it never is")
    enough = first.objective + _TIE_TOLERANCE * max(1.0, first.objective)

    def find(quotas: Sequence[Quota]) -> Placement | None:
        rival = milp.solve(quotas, deadline)
        if rival.is_unproved:
            raise OutOfTime
        return rival.placement if rival.objective is not None and rival.objective <= enough else None

    placement = preferred(first.placement, instance.sites, find)
    tied: list[Placement] = []
    with suppress(OutOfTime):
        tied = sorted(islice(equally_small(placement, instance.sites, find), MAX_TIES + 1))
    objective = first.objective * objective_unit(instance.grid) if first.objective > 1e-9 else 0.0
    return ExpectedValue(objective, placement, tied if 0 < len(tied) <= MAX_TIES else None)
