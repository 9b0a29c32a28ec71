"""`solve`, `place`, `evaluate`, `Evaluator` and `formulate`: one entry to the three methods and three solvers."""

from collections.abc import Callable, Iterable
from functools import partial
from importlib import import_module
from typing import Any

from mesbench.arguments import Given, as_seconds, loaded
from mesbench.exact.coverage.choosing import Doubted, best_choice, best_so_far
from mesbench.exact.coverage.first_stage import Maximiser
from mesbench.exact.coverage.relaxation import maximise_with_highs
from mesbench.exact.decomposition import Decomposition, decompose, probabilities
from mesbench.exact.driver import Placed, place_units, run_engine
from mesbench.exact.pricing import IslandTable, objective, priced
from mesbench.problem.answer import Answer
from mesbench.problem.choices import FORMULATIONS, METHODS, SOLVERS
from mesbench.problem.errors import OutOfTime, SolverError, require_choice
from mesbench.problem.instance import Instance
from mesbench.problem.network import Array
from mesbench.problem.tolerance import DEFAULT, Scale
from mesbench.runtime.deadline import Deadline
from mesbench.runtime.workers import Progress, Workers
from mesbench.solvers.backend import import_solver


def solve(
    instance: Given,
    method: str = "exact",
    solver: str = "highs",
    *,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    on_placement: Callable[[Placed], None] | None = None,
) -> Answer:
    """The optimal placement and its cost. Among ties: the fewest units, then the lowest bus ids.

    Args:
        instance: An `Instance`, the path of an instance file, or a name from the library.
        method: `exact`, the engine; `paper`, the MILP (1)-(22); or `compact`, a smaller MILP.
        solver: `highs`, `gurobi` or `scip`. Under `exact` it solves the coverage problem only.
        time_limit: Seconds. When they run out, the answer is the best so far, with the status `time_limit`.
        jobs: How many local processes solve the islands. The result does not depend on it.
        scheduler: The address of a Dask scheduler to solve them on instead.
        progress: Called with the number of scenarios done, and their total, in each pass over them.
        on_placement: Under `exact`, called once with a `Placed`, as soon as there is one and before its cost.

    Raises:
        InputError: The instance or an argument cannot be used.
        SolverUnavailable: The solver is missing, or its licence does not allow the run.
        SolverError: The solver failed, or its answer is plainly wrong.
    """
    workers = Workers(jobs, scheduler, progress)
    return solve_in_parts(loaded(instance), method, solver, time_limit, workers, on_placement)[0]


def place(
    instance: Given,
    solver: str = "highs",
    *,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Placed:
    """The placement that `solve` gives, and what it saves, without the work that only its cost needs.

    Args:
        instance: An `Instance`, the path of an instance file, or a name from the library.
        solver: `highs`, `gurobi` or `scip`, for the coverage problem.
        time_limit: Seconds. When they run out, the placement is the best so far, with the status `time_limit`.
        jobs: How many local processes solve the islands. The result does not depend on it.
        scheduler: The address of a Dask scheduler to solve them on instead.
        progress: Called with the number of scenarios done, and their total, in each pass over them.

    Raises:
        InputError, SolverUnavailable, SolverError: As in `solve`.
    """
    instance = loaded(instance)
    require_choice("solver", solver, SOLVERS)
    deadline = Deadline(as_seconds(time_limit))
    workers = Workers(jobs, scheduler, progress)
    return place_units(instance, maximiser(solver), workers, deadline)


def evaluate(
    instance: Given,
    placement: Iterable[int],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> float:
    """The objective of a placement: its expected cost, or its risk-averse one if the instance has `risk`.

    Args:
        instance: An `Instance`, the path of an instance file, or a name from the library.
        placement: The ids of the buses that get a unit, in any order.
        jobs: How many local processes solve the islands. The result does not depend on it.
        scheduler: The address of a Dask scheduler to solve them on instead.
        progress: Called with the number of scenarios done, and their total, in each pass over them.

    Raises:
        InputError: The instance cannot be used, or does not allow the placement.
        SolverError: An island could not be solved.
    """
    instance = loaded(instance)
    costs = scenario_costs(instance, placement, Workers(jobs, scheduler, progress))
    return objective(costs, probabilities(instance), instance.aversion)


def scenario_costs(instance: Instance, placement: Iterable[int], workers: Workers) -> Array:
    """Only the islands that this placement lights are solved."""
    units = instance.allowed(placement)
    return decompose(instance.replace(sites=units, site_costs=()), workers).costs(units)


class Evaluator(IslandTable):
    """Solves an instance's islands once, and then prices any placement in microseconds.

    Args:
        instance: An `Instance`, the path of an instance file, or a name from the library.
        jobs: How many local processes solve the islands. The result does not depend on it.
        scheduler: The address of a Dask scheduler to solve them on instead.
        progress: Called with the number of scenarios done, and their total.

    Raises:
        InputError, SolverError: As in `evaluate`.
    """

    def __init__(
        self, instance: Given, *, jobs: int = 1, scheduler: str | None = None, progress: Progress | None = None
    ) -> None:
        instance = loaded(instance)
        super().__init__(instance, decompose(instance, Workers(jobs, scheduler, progress)))


def formulate(instance: Given, formulation: str = "compact") -> Any:
    """Our Pyomo model, for any solver. Its binaries are in `unit`, by bus, and its optimum is the instance's.

    Args:
        instance: An `Instance`, the path of an instance file, or a name from the library.
        formulation: `compact`, `perspective`, `paper` for (1)-(22), or `exact` for the coverage problem.

    Raises:
        InputError: The instance cannot be used, or its model would be too large.
    """
    from mesbench.formulations.export import model_of  # Pyomo is slow to import

    import_module("pyomo.environ")  # or the model could not be written to a file
    require_choice("formulation", formulation, FORMULATIONS)
    return model_of(loaded(instance), formulation)


def solve_in_parts(
    instance: Instance,
    method: str,
    solver: str,
    time_limit: float | None,
    workers: Workers,
    on_placement: Callable[[Placed], None] | None = None,
) -> tuple[Answer, Decomposition | None]:
    """`solve`, also returning the decomposition if there was time for it."""
    require_choice("method", method, METHODS)
    require_choice("solver", solver, SOLVERS)
    deadline = Deadline(as_seconds(time_limit))
    if method == "exact":
        answer, parts = run_engine(instance, maximiser(solver), workers, deadline, on_placement=on_placement)
    else:
        answer, parts = _solve_as_milp(instance, method, solver, workers, deadline)
    # Without its timings, the same call always gives an equal answer.
    return answer.replace(build_seconds=None, solve_seconds=None), parts


def _solve_as_milp(
    instance: Instance, method: str, solver: str, workers: Workers, deadline: Deadline
) -> tuple[Answer, Decomposition | None]:
    from mesbench.formulations.building import require_solvable, solve_stoppably  # Pyomo is slow to import

    require_solvable(instance, method, solver)
    try:
        parts = decompose(instance, workers, deadline)  # first, since a placement found too late has no price
    except OutOfTime:
        return Answer(placement=(), objective=None, status="time_limit"), None
    answer = solve_stoppably(instance, method, solver, deadline)
    if answer.status == "infeasible":
        raise SolverError(f"{solver} calls the model infeasible, but shedding all load is always feasible")
    return _confirmed(answer, instance, parts, deadline), parts


def _confirmed(answer: Answer, instance: Instance, parts: Decomposition, deadline: Deadline) -> Answer:
    """A MILP's optimum with the preferred one of its tied placements, or its best so far at its true cost.

    Raises if `check` would call the solver's answer wrong.
    """
    weights = probabilities(instance)
    risk = instance.aversion
    coverage = parts.first_stage(instance)
    best = best_choice(coverage, deadline=deadline) if answer.claims_optimal else None
    advice = "try another solver or release, or the method 'exact'"
    scale = Scale.of(instance.grid)

    def cost_of(placement: Iterable[int]) -> float:
        return objective(parts.costs(placement), weights, risk)

    if best is None or not best.proved or answer.objective is None:
        bound = answer.bound or 0.0
        choice = best_so_far(coverage, answer.placement, cost_of(()) - bound)
        if DEFAULT.refutes(cost := cost_of(choice.placement), bound, scale):
            raise SolverError(f"the solver calls {bound:.9g} a lower bound, but a placement costs {cost:.9g}; {advice}")
        return priced(choice, parts, weights, risk)
    optimum = cost_of(best.placement)
    if not DEFAULT.agrees(answer.objective, optimum, scale):
        raise SolverError(
            f"the solver calls {answer.objective:.9g} optimal, but the optimum is {optimum:.9g}; {advice}"
        )
    if DEFAULT.exceeds(cost := cost_of(answer.placement), optimum):
        raise SolverError(f"the solver's placement costs {cost:.9g}, but the optimum is {optimum:.9g}; {advice}")
    return answer.replace(placement=best.placement)


def maximiser(solver: str) -> Maximiser:
    """How `exact` solves its coverage problem. Island LPs always go to HiGHS."""
    if solver == "highs":
        return maximise_with_highs
    from mesbench.formulations import coverage

    import_solver(solver)
    return Doubted(partial(coverage.maximise, solver))
