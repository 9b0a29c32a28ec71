"""When a model fails on a solver: the evidence against the solver, as `fuzz` saves it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance
from mesbench.reference.common import objective_unit
from mesbench.runtime.deadline import Deadline
from mesbench.solvers.evidence.examiner import Case, Examiner
from mesbench.solvers.evidence.finding import Finding, investigate, save_report
from mesbench.solvers.evidence.work import Work
from mesbench.solvers.matrix.disguises import Solved, shuffled
from mesbench.solvers.matrix.neutral import best_point
from mesbench.verify.run.results import Result
from mesbench.verify.solved_models import solved_model

_ORDERS = 60  # the solver may have met the rows and columns in another order than a file has them
_WORK_A_SECOND = 50  # for shrinking, of the time that the caller allows
_NO_EVIDENCE = "none; given the model as a file, the solver made no error that its tolerances cannot explain"


def add_solver_report(result: Result, caller: Any, seconds: float) -> None:
    """For a failure that has been shrunk and saved."""
    candidate = caller.candidate
    timeout = caller.time_limit
    assert result.failure
    assert result.saved
    assert candidate.solver
    folder = Path(str(result.saved).removesuffix(".json") + "-solver")
    try:
        examiner = Examiner(candidate.solver, timeout)
    except InputError as error:
        result.solver_report = f"none; {error}"
        return
    with examiner:
        with suppress(InputError):
            examiner.require_usable()  # which tells a program's version
        finding = _finding(examiner, _cases(examiner, caller, result.failure.instance), seconds)
        if finding:
            origin = f"`../{result.saved.name}` in the formulation `{candidate.formulation}`, during `mesbench verify`"
            save_report(finding, examiner, origin, folder)
    result.solver_report = folder if finding else _NO_EVIDENCE


def _finding(examiner: Examiner, cases: Iterator[Case], seconds: float) -> Finding | None:
    deadline = Deadline(seconds)
    for case in cases:
        attempt = examiner.attempt(case)
        if attempt.verdict.is_fault and (finding := investigate(examiner, attempt, Work(_WORK_A_SECOND * seconds))):
            return finding
        if deadline.passed:
            break
    return None


def _cases(examiner: Examiner, caller: Any, instance: Instance) -> Iterator[Case]:
    if solved := _solved(caller, instance):
        matrix = replace(solved[0], cost=solved[0].cost / objective_unit(instance.grid))
        point = solved[1]
        strict = examiner.backend.traits.strict
        yield Case(matrix, point, strict)
        # Pyomo hands a solver the columns as it meets them, row by row.
        first_row = np.full(matrix.width, matrix.height)
        np.minimum.at(first_row, matrix.column, matrix.row)
        as_met = np.argsort(first_row, kind="stable")
        yield Case(matrix.with_columns(as_met), point[as_met], strict)
        yield from (Case(*shuffled(matrix, point, seed), strict) for seed in range(_ORDERS))


def _solved(caller: Any, instance: Instance) -> Solved | None:
    if not caller.candidate.has_own_model:
        return solved_model(instance, caller.candidate.formulation)
    formulation = caller.formulate(instance)[1]
    point = best_point(formulation.matrix) if formulation else None
    return None if point is None else (formulation.matrix, point)
