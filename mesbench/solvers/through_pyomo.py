"""Any other solver that Pyomo knows."""

import inspect
import logging
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output

from mesbench.problem.errors import SolverUnavailable
from mesbench.runtime.logs import read_log
from mesbench.solvers import trial_model
from mesbench.solvers.backend import Backend, Claimed, Job, Options, finite, typed
from mesbench.solvers.endings import limit_in
from mesbench.solvers.gurobi import LICENCE_ERRORS, OUT_OF_MEMORY

_STATUSES = {
    "optimal": "optimal",
    "globallyOptimal": "optimal",
    "infeasible": "infeasible",
    "infeasibleOrUnbounded": "infeasible",
    "unbounded": "unbounded",
    "licensingProblems": "unlicensed",
    "feasible": "feasible",
} | dict.fromkeys(
    ("maxTimeLimit", "maxIterations", "maxEvaluations", "minFunctionValue", "resourceInterrupt"), "stopped"
)
_LIMIT_OPTION = re.compile("lim|max|stop", re.IGNORECASE)
_SCRIPT = """\
from typing import Any

import pyomo.environ as pyo


{function}

model, results = _solve("model.mps", {name!r}, {options!r})
print(results.solver.termination_condition, results.problem.upper_bound)
"""


def _solve(path: str, name: str, options: dict[str, Any]) -> tuple[Any, Any]:
    import highspy  # only to read the file

    reader = highspy.Highs()
    reader.setOptionValue("output_flag", False)
    reader.readModel(path)
    lp = reader.getLp()
    model = pyo.ConcreteModel()
    lower = lp.col_lower_
    upper = lp.col_upper_
    kinds = lp.integrality_
    model.x = pyo.Var(range(lp.num_col_), bounds=lambda _, j: (float(lower[j]), float(upper[j])))
    sums = [0] * lp.num_row_
    starts = lp.a_matrix_.start_
    rows = lp.a_matrix_.index_
    values = lp.a_matrix_.value_
    for j, x in model.x.items():
        x.domain = pyo.Integers if kinds and int(kinds[j]) else pyo.Reals
        for k in range(starts[j], starts[j + 1]):
            sums[rows[k]] += float(values[k]) * x
    model.rows = pyo.ConstraintList()
    for low, total, high in zip(map(float, lp.row_lower_), sums, map(float, lp.row_upper_), strict=True):
        if not isinstance(total, int):
            model.rows.add(total == low if low == high else (low, total, high))
    model.cost = pyo.Objective(expr=sum(float(cost) * model.x[j] for j, cost in enumerate(lp.col_cost_)))
    solver = pyo.SolverFactory(name)
    solver.options.update(options)
    if "persistent" in name:
        solver.set_instance(model)
    return model, solver.solve(model, tee=True, load_solutions=False)


class ThroughPyomo(Backend):
    heeds_time_limit = False

    def __init__(self, name: str, family: type[Backend] | None) -> None:
        """`family` runs the same solver directly, and so knows its options."""
        self.name = name
        self._family = family() if family else None
        with LoggingIntercept(level=logging.WARNING), capture_output(capture_fd=True):
            solver = pyo.SolverFactory(name)
            if not solver.available(exception_flag=False):
                raise SolverUnavailable(f"Pyomo knows the solver {name}, but does not find it installed")
            stated = solver.version()
        self.version = ".".join(map(str, stated)) if isinstance(stated, tuple) else str(stated)
        if self._family:
            self.traits = self._family.traits
        else:
            self.checks_options = self._complaint({"no_such_option": "1"}) is not None

    def _complaint(self, options: Options) -> str | None:
        with TemporaryDirectory() as folder:
            claimed = self.run(self.job(trial_model.MATRIX, options, np.inf, Path(folder)))
        return claimed.detail if claimed.status == "failed" else None

    def refusal(self, option: str, value: str) -> str | None:
        if self._family:
            return self._family.refusal(option, value)
        complaint = self._complaint({option: value})
        return complaint and f"fails with {option}={value}: {complaint}"

    def reported(self, job: Job) -> Claimed:
        try:
            with job.log.open("a", encoding="utf-8") as log, capture_output(log, capture_fd=True):
                return _claimed(job, *_solve(str(job.model), self.name, _typed(job.options)))
        except MemoryError:
            raise
        except Exception as error:  # each interface has its own
            if getattr(error, "errno", None) == OUT_OF_MEMORY:
                return Claimed("stopped", detail="memory limit")
            words = " ".join(str(error).split())[:200]
            unlicensed = getattr(error, "errno", None) in LICENCE_ERRORS or "licens" in words.lower()
            unlicensed = unlicensed or "Community Edition" in words
            return Claimed("unlicensed" if unlicensed else "failed", detail=words or type(error).__name__)

    def script(self, options: Options) -> str:
        return _SCRIPT.format(function=inspect.getsource(_solve), name=self.name, options=_typed(options))


def _typed(options: Options) -> dict[str, Any]:
    return {option: typed(value) for option, value in options.items()}


def _unnamed_limit(options: Options, ending: str) -> str | None:
    """Pyomo has no word for some limits, as those on solutions and memory."""
    has_limit = any(_LIMIT_OPTION.search(option) and "gap" not in option.lower() for option in options)
    return "a limit among its options" if has_limit and ending in ("unknown", "other") else None


def _claimed(job: Job, model: Any, results: Any) -> Claimed:
    words = str(results.solver.termination_condition)
    status = _STATUSES.get(words, "failed")
    if status == "failed" and (reached := limit_in(read_log(job.log)) or _unnamed_limit(job.options, words)):
        status = "stopped"
        words = reached
    if status not in ("optimal", "feasible", "stopped"):
        return Claimed(status, detail=words)
    has_solution = len(results.solution) > 0
    if has_solution:
        results.solver.status = pyo.SolverStatus.ok  # or Pyomo withholds the solution at some limits
        model.solutions.load_from(results)
    if status == "stopped":  # some interfaces then hand over an empty solution
        has_solution = any(x.value is not None for x in model.x.values())
    if not has_solution:
        return Claimed("stopped" if status == "stopped" else "failed", detail=words)
    # Pyomo does not hand over a column that is in no row and has no cost.
    unused = np.zeros(job.matrix.width).clip(job.matrix.lower, job.matrix.upper)
    point = np.array([unused[j] if x.value is None else x.value for j, x in model.x.items()], dtype=float)
    return Claimed(status, finite(float(job.matrix.cost @ point)), None, point, words)
