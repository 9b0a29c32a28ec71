"""Our formulations on a solver, made ready in a candidate's process. Everything is imported here, so none is timed."""

from collections.abc import Callable
from functools import partial
from typing import Any

from mesbench.candidates.candidate import Candidate
from mesbench.exact.driver import run_engine
from mesbench.files.incumbents import report_incumbent
from mesbench.methods import maximiser
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError, SolverUnavailable
from mesbench.problem.instance import Instance
from mesbench.runtime.deadline import Deadline
from mesbench.solvers import trial_model
from mesbench.solvers.backend import merged
from mesbench.solvers.choice import Solver


def load_method(candidate: Candidate, time_limit: float | None) -> tuple[Callable[[Instance], Answer], dict[str, Any]]:
    """The function, and the facts about its solver. Raises InputError for a solver that is set up wrongly."""
    solver, found = candidate.solver, report_incumbent if time_limit else None
    assert solver
    backend = solver.load()
    options = merged(backend.traits.zero_gap, backend.traits.strict, dict(solver.options))
    if not solver.is_embedded:
        trial_model.try_here(backend, options)
    if candidate.formulation == "exact" and solver == Solver("highs"):  # without Pyomo, and with options of its own
        return partial(_exact, maximiser("highs"), time_limit, found), backend.summary({})
    from mesbench.milp import coverage, formulations

    if candidate.formulation == "exact":
        return partial(_exact, partial(coverage.maximise, solver), time_limit, found), backend.summary(options)

    def solve(instance: Instance) -> Answer:
        try:
            return formulations.solve_milp(instance, candidate.formulation, solver, Deadline(time_limit), found)
        except InputError as error:
            raise SolverUnavailable(str(error)) from None

    return solve, backend.summary(options)


def _exact(maximise: Any, time_limit: float | None, found: Any, instance: Instance) -> Answer:
    return run_engine(instance, maximise, deadline=Deadline(time_limit), on_incumbent=found).answer
