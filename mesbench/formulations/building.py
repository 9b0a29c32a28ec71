"""Building and solving `paper`, `compact` and `perspective` within stated limits."""

import gc
import multiprocessing
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from mesbench.formulations import compact
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError, OutOfTime
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.ties import Quota, other_than
from mesbench.reference import paper
from mesbench.reference.common import Topology, objective_unit
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import GRACE_SECONDS, alarm, result_of
from mesbench.runtime.workers import local_pool
from mesbench.solvers.backend import import_solver
from mesbench.solvers.choice import Solver
from mesbench.solvers.milp import Milp

MAX_VARIABLES = 5_000_000  # Pyomo and the solver need about 2 kB for each
_APART_VARIABLES = 40_000
MAX_COEFFICIENT = 1e13  # HiGHS takes none from 1e15


def require_safe_coefficients(grid: Grid) -> None:
    net = Topology(grid)
    for branch in grid.branches:
        susceptance = grid.base_mva / abs(branch.reactance) if branch.reactance else 0
        if (largest := max(susceptance, net.big_m(branch), net.rating(branch))) > MAX_COEFFICIENT:
            raise InputError(
                f"branch {branch.id}: needs a coefficient of {largest:.1e}, above the limit of "
                f"{MAX_COEFFICIENT:g} for a MILP; give it reactance 0, or use the method 'exact'"
            )


def _variables(grid: Grid, method: str, scenarios: int) -> int:
    elements = sum(map(len, grid.positions.values()))
    return scenarios * (len(grid.buses) + elements * (len(grid.generator_buses) + 2 if method == "paper" else 1))


def require_buildable(grid: Grid, method: str, scenarios: int) -> None:
    if (variables := _variables(grid, method, scenarios)) > MAX_VARIABLES:
        raise InputError(
            f"the '{method}' model would have about {variables:,} variables, "
            f"more than the limit of {MAX_VARIABLES:,}; use the method 'exact'"
        )
    require_safe_coefficients(grid)


def require_solvable(instance: Instance, method: str, solver: str) -> None:
    import_solver(solver)
    require_buildable(instance.grid, method, len(instance.scenarios))


def build(instance: Instance, method: str, deadline: Deadline = NO_DEADLINE) -> Any:
    require_buildable(instance.grid, method, len(instance.scenarios))
    builders: dict[str, Callable[[Instance, Deadline], Any]] = {
        "paper": paper.build,
        "compact": compact.build,
        "perspective": partial(compact.build, perspective=True),
    }
    return builders[method](instance, deadline)


def solve_milp(
    instance: Instance,
    method: str,
    solver: str | Solver,
    deadline: Deadline = NO_DEADLINE,
    found: Callable[[Placement], None] | None = None,
) -> Answer:
    """The solver's own answer: whichever tied placement it found, and even a false `infeasible`.

    HiGHS and SCIP tell `found` of each better placement.
    """
    started = time.perf_counter()
    try:
        with alarm(deadline):
            model = build(instance, method, deadline)
            built = time.perf_counter()
            milp = Milp.of(model, solver, cost_unit=objective_unit(instance.grid))
    except OutOfTime:
        return Answer(placement=(), objective=None, status="time_limit")

    def report(placement: Placement) -> None:
        if found and not instance.placement_fault(placement):
            found(placement)

    cuts = list[Quota]()
    outcome = milp.solve(cuts, deadline, report)
    while instance.has_costs and instance.placement_fault(outcome.placement):
        cuts.append(other_than(outcome.placement))  # it fitted the budget only within the solver's tolerance
        outcome = milp.solve(cuts, deadline, report)
    return outcome.answer(started, built)


def solve_stoppably(instance: Instance, method: str, solver: str, deadline: Deadline) -> Answer:
    """`solve_milp`, in a process of its own if the model is large.

    Nothing can interrupt a solver that reads such a model, or Python's garbage collector, and each may take seconds.
    """
    small = _variables(instance.grid, method, len(instance.scenarios)) <= _APART_VARIABLES
    if small or multiprocessing.current_process().daemon:  # a daemon may start no process
        return solve_milp(instance, method, solver, deadline)
    with local_pool(1) as (executor, _):
        executor.submit(gc.disable)
        try:
            answer = executor.submit(solve_milp, instance, method, solver, deadline)
            return result_of(answer, deadline.extended(GRACE_SECONDS))
        except OutOfTime:
            return Answer(placement=(), objective=None, status="time_limit")
