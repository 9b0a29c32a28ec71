"""A formulation on a solver, made ready in a candidate's process. Everything is imported here, so none is timed."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from mesbench.candidates.candidate import Candidate
from mesbench.exact.driver import run_engine
from mesbench.files.incumbents import report_incumbent
from mesbench.methods import maximiser
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError, SolverUnavailable
from mesbench.problem.instance import Instance
from mesbench.runtime.deadline import Deadline
from mesbench.solvers import trial_model
from mesbench.solvers.choice import Solver

if TYPE_CHECKING:
    from mesbench.solvers.matrix.formulation import Formulation

_Builder = Callable[[Instance], Any]


class Method(NamedTuple):
    solve: Callable[[Instance], Answer]
    formulate: Callable[[Instance], "Formulation"]
    solver: dict[str, Any]  # its name, version, options and description


def load_method(candidate: Candidate, time_limit: float | None, builder: _Builder | None = None) -> Method:
    """`builder` is the user's formulation. Raises InputError for a solver or a model that is set up wrongly."""
    solver = candidate.solver
    name = candidate.formulation
    found = report_incumbent if time_limit else None
    assert solver
    backend = solver.load()
    options = backend.strict_options(dict(solver.options))
    if not solver.is_embedded:
        trial_model.try_here(backend, options)
    formulate = partial(_formulated, builder or partial(_our_model, name))
    if name == "exact" and solver == Solver("highs"):  # without Pyomo, and with options of its own
        return Method(partial(_exact, maximiser("highs"), time_limit, found), formulate, backend.summary({}))
    from mesbench.formulations import building, coverage  # noqa: F401 (imported now, and not in the timed call)

    def solve_ours(instance: Instance) -> Answer:
        try:
            return building.solve_milp(instance, name, solver, Deadline(time_limit), found)
        except InputError as error:
            raise SolverUnavailable(str(error)) from None

    if builder:
        _require_readable(builder)
        return Method(partial(_solved, formulate, solver, time_limit), formulate, backend.summary(options))
    solve = partial(_exact_on, solver, time_limit, found) if name == "exact" else solve_ours
    return Method(solve, formulate, backend.summary(options))


def _exact(maximise: Any, time_limit: float | None, found: Any, instance: Instance) -> Answer:
    return run_engine(instance, maximise, deadline=Deadline(time_limit), on_incumbent=found).answer


def _exact_on(solver: Solver, time_limit: float | None, found: Any, instance: Instance) -> Answer:
    """The engine calls any answer without a proof a time limit, but this solver may have other reasons to stop."""
    from mesbench.formulations import coverage

    endings: list[str] = []
    answer = _exact(partial(coverage.maximise, solver, ended=endings.append), time_limit, found, instance)
    if endings and answer.status == "time_limit" and answer.objective is not None and endings[-1] != "optimal":
        return answer.replace(status=endings[-1])
    return answer


def _our_model(name: str, instance: Instance) -> Any:
    from mesbench.formulations.export import model_of

    try:
        return model_of(instance, name)
    except InputError as error:
        raise SolverUnavailable(str(error)) from None


def _formulated(builder: _Builder, instance: Instance) -> "Formulation":
    from mesbench.solvers.matrix.reading import built, formulation_of

    formulation = formulation_of(built(builder, instance))
    formulation.require_matched(instance)
    return formulation


def _require_readable(builder: _Builder) -> None:
    """On a plain instance. If the function itself fails there, the checks will say more about that."""
    from mesbench.solvers.matrix.reading import formulation_of

    grid = {
        "buses": [{"id": 1, "load": 30}, {"id": 2, "load": 20}],
        "branches": [{"id": 1, "from": 1, "to": 2, "reactance": 0.1}],
        "generators": [{"id": bus, "bus": bus, "capacity": 40} for bus in (1, 2)],
    }
    instance = Instance.of(grid, [{}, {"branches": [1]}], budget=1)
    models = []
    with suppress(Exception):
        models.append(builder(instance))
    for formulation in map(formulation_of, models):
        if not formulation.units:
            some = ", ".join(formulation.column_labels[:3]) or "none"
            raise InputError(
                f"the model has no recognizable units: name them as in unit_3; its variables are {some}, …"
            )
        formulation.require_matched(instance)


def _solved(
    formulate: Callable[[Instance], "Formulation"], solver: Solver, time_limit: float | None, instance: Instance
) -> Answer:
    from mesbench.reference.common import objective_unit
    from mesbench.solvers.milp import Milp

    started = time.perf_counter()
    deadline = Deadline(time_limit)
    formulation = formulate(instance)
    built = time.perf_counter()
    milp = Milp(formulation.matrix, formulation.units, solver, objective_unit(instance.grid), may_be_unbounded=True)
    return milp.solve(deadline=deadline).answer(started, built)
