"""Putting a model with a known good point to a solver, and judging what comes back."""

import re
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from mesbench.problem.errors import InputError
from mesbench.solvers import trial_model
from mesbench.solvers.backend import Claimed, Options, merged
from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence.judging import Leniency, Verdict, judge
from mesbench.solvers.matrix.model import Matrix, Vector
from mesbench.solvers.solver_process import SolverProcess

# A solver may be slow on a larger model, or on one with more choices, and yet do nothing wrong.
_EASY_COLUMNS = 200
_EASY_CHOICES = 1024
_AMPLE_TIMEOUT = 8  # seconds; with less, a solver has too little time to notice its own limit
_SHORT_TIMEOUT = 1.0
_OTHER_QUESTION = re.compile(
    r"cutoff|objective_(bound|target)|objbnd|best(obj|bd)stop|limits/(primal|dual)$"  # a target for the objective
    r"|solve_relaxation|nomip|^initials|^max(imi.e)?$|^direction$"  # the LP alone, or the maximum
    r"|_matrix_value|infinite_|infinity",  # other numbers than those written
    re.IGNORECASE,
)


class Case(NamedTuple):
    matrix: Matrix
    witness: Vector  # feasible, and as good as we know
    options: Options  # ours; the user's come on top


class Attempt(NamedTuple):
    case: Case
    claimed: Claimed
    verdict: Verdict
    log: str = ""  # kept for a fault


class Examiner:
    """Raises InputError or SolverUnavailable for a solver that cannot be judged."""

    def __init__(self, solver: Solver, timeout: float) -> None:
        self.solver = solver
        self.timeout = timeout
        self._process = SolverProcess(solver)
        self.backend = self._process.backend()
        settings = self.backend.settings(dict(solver.options))
        if other := next((option for option, _ in settings if _OTHER_QUESTION.search(option)), None):
            raise InputError(f"{other}: with it the solver answers another question, and cannot be judged")
        self.leniency = Leniency.under(settings, self.backend.traits)
        has_own_limit = any(re.search("time|sec|tmlim", option, re.IGNORECASE) for option, _ in settings)
        self._knows_limit = self.backend.heeds_time_limit and not has_own_limit and timeout >= _AMPLE_TIMEOUT

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.__exit__()

    def require_usable(self) -> None:
        claimed = self._process.solve(trial_model.MATRIX, self.options({}), self.timeout)
        trial_model.require_usable(self.backend, claimed, self._process.log)

    def options(self, ours: Options) -> dict[str, str]:
        return merged(self.backend.traits.zero_gap, ours, dict(self.solver.options))

    @property
    def short_timeout(self) -> float:
        """For trying many variants of a case that hangs. The last of them is tried again with the whole time-out."""
        return min(_SHORT_TIMEOUT, self.timeout)

    def options_for(self, case: Case) -> dict[str, str]:
        needs_telling = case.matrix.maximized and self.backend.file.endswith(".mps")
        return self.options(merged(self.backend.traits.maximizing if needs_telling else {}, case.options))

    @cached_property
    def maximizes(self) -> bool:
        """The direction is an extension of MPS. A program may refuse it, ignore it, or turn the objective's sign."""
        if self.solver.is_embedded:
            return True
        case = Case(replace(trial_model.MATRIX, maximized=True), np.zeros(0), {})
        return trial_model.shows_direction(self._process.solve(case.matrix, self.options_for(case), self.timeout))

    def proposal(self, matrix: Matrix, options: Options) -> Claimed:
        """For a model without a witness, so it is not judged."""
        return self._process.solve(replace(matrix, maximized=False), merged(self.options({}), options), self.timeout)

    def attempt(self, case: Case, timeout: float | None = None, cure: Options | None = None) -> Attempt:
        if case.matrix.maximized and not self.maximizes:
            case = case._replace(matrix=replace(case.matrix, maximized=False))
        options = self.backend.cured(self.options_for(case), cure or {})
        claimed = self._process.solve(case.matrix, options, timeout or self.timeout)
        verdict = judge(case.matrix, case.witness, claimed, self.leniency)
        if (
            verdict.kind == "hang"
            and not (self._knows_limit and timeout is None)
            and (easy := _eased(case)) is not case
        ):
            again = easy and self.attempt(easy, timeout, cure)
            return again if again and again.verdict.kind == "hang" else Attempt(case, claimed, Verdict("stopped"))
        return Attempt(case, claimed, verdict, self._process.log if verdict.is_fault else "")

    def afresh(self, case: Case) -> Attempt:
        """In a new process, as a maintainer would run it."""
        self._process.stop()
        return self.attempt(case)


def _eased(case: Case) -> Case | None:
    """With so many integer columns fixed that trying every choice would be quick. None if it is too large."""
    matrix = case.matrix
    if matrix.width > _EASY_COLUMNS:
        return None
    choices = np.log2(np.where(matrix.integer, matrix.upper - matrix.lower + 1, 1)).cumsum()
    too_many = matrix.integer & (choices > np.log2(_EASY_CHOICES))
    return case._replace(matrix=matrix.fixed(too_many, case.witness[too_many])) if too_many.any() else case
