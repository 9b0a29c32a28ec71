"""The search (28) for the discretized expected value realization ξ_DEV, and its problem (29)."""

import math
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np
import pyomo.core as pyo

from mesbench.exact.driver import run_engine
from mesbench.formulations.building import require_safe_coefficients
from mesbench.formulations.switched import add_second_stage
from mesbench.problem.errors import InputError, OutOfTime
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Instance, Placement, Scenario
from mesbench.problem.network import Array, MeanOutage
from mesbench.reference.common import Rows, add_rows, first_stage, objective_unit, shed_cost
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import alarm
from mesbench.solvers.backend import import_solver
from mesbench.solvers.milp import Milp
from mesbench.study.bounds.realizations import TIE, Realizations
from mesbench.study.bounds.swap_search import repairs

MAX_BRANCHES = 200  # past this, the MILP seldom improves on the search or on its bound
# The MILP's (28b) is looser than ours: with room near its own tolerance, a solver cuts off a DEV that equals WS.
_MILP_ROOM = 1e-6


class _Fields(NamedTuple):
    realization: Scenario
    distance: float  # ‖ξ − μ‖₁
    excess: float  # over the distance to μ rounded
    objective: float
    placement: Placement


class Discretized(_Fields):
    """Unpacks as its five fields; `bound` and `status` are attributes only."""

    bound = 0.0  # no valid realization is nearer to μ

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        return "optimal" if self.bound >= self.distance else "feasible"

    def prove(self, bound: float) -> None:
        self.bound = self.distance if self.distance <= bound + TIE else bound


def build(instance: Instance, mean: MeanOutage, cost_limit: float, within: float = math.inf) -> Any:
    """(28), over the realizations at a distance up to `within`."""
    instance.require_paper_model("DEV")
    grid = instance.grid
    space = Realizations(mean)
    require_safe_coefficients(grid)
    pairs = zip(space.elements, space.nearest().tolist(), space.settled(within), strict=True)
    bounds = {key: (int(out), int(out)) if settled else (0, 1) for key, out, settled in pairs}
    model = first_stage(instance.sites, instance.budget)
    model.out = pyo.Var(space.elements, domain=pyo.Binary, bounds=lambda _, *key: bounds[key])
    add_second_stage(model, grid)  # (28d)
    terms = zip(space.mu.tolist(), model.out.values(), strict=True)
    model.cost = pyo.Objective(expr=sum(mu + (1 - 2 * mu) * out for mu, out in terms))  # (28a)
    unit = objective_unit(grid)
    if grid.blackout_cost:
        most = _widened(cost_limit, grid, _MILP_ROOM)
        model.eq28b = pyo.Constraint(expr=shed_cost(grid, model) / unit <= most / unit)
    model.eq28c = pyo.Constraint(expr=sum(model.out.values()) >= space.fewest_out)
    add_rows(model, "closure", _closure(model, grid))
    add_rows(model, "near", [model.cost.expr <= within] if within < math.inf else [])
    return model


def _closure(model: Any, grid: Grid) -> Rows:
    """A disabled bus disables its branches and generators."""
    for generator in grid.generators:
        yield model.out["generators", generator.id] >= model.out["buses", generator.bus]
    for branch in grid.branches:
        for bus in (branch.from_bus, branch.to_bus):
            yield model.out["branches", branch.id] >= model.out["buses", bus]


def _widened(cost_limit: float, grid: Grid, share: float) -> float:
    return cost_limit * (1 + share) + share * objective_unit(grid)


def solve_on(
    instance: Instance, space: Realizations, out: Array, cost_limit: float, deadline: Deadline = NO_DEADLINE
) -> Discretized | None:
    """(29) on one realization; None if that breaks (28b)."""
    realization = space.scenario(out)
    answer = run_engine(instance.replace(scenarios=[realization]), deadline=deadline).answer
    if answer.objective is None or answer.stopped_early:
        raise OutOfTime
    if answer.objective > _widened(cost_limit, instance.grid, 1e-8):
        return None
    return Discretized(realization, space.distance(out), space.excess(out), answer.objective, answer.placement)


def solve_discretized(
    instance: Instance,
    mean: MeanOutage,
    cost_limit: float,
    solver: str = "highs",
    deadline: Deadline = NO_DEADLINE,
) -> Discretized | None:
    """(28), then (29): a search, and then the MILP if the grid is small or the search found nothing.

    None only if the MILP proves, with presolve and without, that no realization meets (28b) and (28c). At the
    deadline, the best one so far; OutOfTime if there is none.
    """
    instance.require_paper_model("DEV")
    import_solver(solver)
    space = Realizations(mean)
    found = []
    with suppress(OutOfTime):
        for out in repairs(instance, space, _widened(cost_limit, instance.grid, 1e-9), deadline):
            found.append(out)
    # Past the deadline too: this takes as long as one step of the search.
    best = next(filter(None, (solve_on(instance, space, out, cost_limit) for out in reversed(found))), None)
    bound = space.lower_bound()
    if best is None:
        best, bound = _solve_as_milp(instance, mean, cost_limit, None, solver, deadline)
        if bound == math.inf:  # a false "infeasible" is presolve's commonest fault
            best, bound = _solve_as_milp(instance, mean, cost_limit, None, solver, deadline, presolve=False)
    elif best.distance > bound + TIE and len(instance.grid.branches) <= MAX_BRANCHES:
        with suppress(OutOfTime, InputError):  # the MILP is late, or the grid's numbers are unsafe for it
            best, bound = _solve_as_milp(instance, mean, cost_limit, best, solver, deadline)
    if best is None and bound < math.inf:
        raise OutOfTime
    if best is not None:
        best.prove(bound)
    return best


def _solve_as_milp(
    instance: Instance,
    mean: MeanOutage,
    cost_limit: float,
    best: Discretized | None,
    solver: str,
    deadline: Deadline,
    presolve: bool = True,
) -> tuple[Discretized | None, float]:
    """A realization nearer than `best`, or else `best`; and a bound on the distance, infinite if none exists."""
    space = Realizations(mean)
    bound = space.lower_bound()
    to_beat = best.distance if best else math.inf
    with alarm(deadline):
        within = to_beat - 0.99 * space.spacing(len(instance.scenarios))
        model = build(instance, mean, cost_limit, within)
        milp = Milp.of(model, solver, model.out, presolve=presolve)  # an outcome's `placement` is then what is out
    while (outcome := milp.solve(deadline=deadline)).status != "infeasible":
        bound = max(bound, min(outcome.bound or 0.0, to_beat))
        if outcome.objective is None:
            return best, bound
        failed: set[Any] = set(outcome.placement)
        found = solve_on(instance, space, np.array([key in failed for key in space.elements]), cost_limit)
        if found and found.distance < to_beat - TIE:
            best = found
        if outcome.is_unproved:
            return best, bound
        if found:
            return best, found.distance
        milp.exclude(failed)  # it met (28b) only within the MILP's room
    return best, to_beat
