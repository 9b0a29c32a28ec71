"""Running a Pyomo model on HiGHS, Gurobi or SCIP, with every ending told apart."""

import math
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from importlib.util import find_spec
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.tee import capture_output
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from mesbench.problem.choices import SOLVER_PACKAGES
from mesbench.problem.deadline import NO_DEADLINE, Deadline
from mesbench.problem.errors import OutOfTime, SolverError, SolverUnavailable
from mesbench.problem.instance import Placement
from mesbench.problem.ties import Quota


class _Interface(NamedTuple):
    pyomo_name: str
    options: dict[str, Any]


# A big-M multiplies the integrality tolerance, so it is set as low as each solver handles well.
_INTERFACES = {
    "highs": _Interface("highs", {"mip_feasibility_tolerance": 1e-8, "output_flag": False}),
    "gurobi": _Interface("gurobi_persistent", {"IntFeasTol": 1e-9, "FeasibilityTol": 1e-8}),
    "scip": _Interface("scip_direct", {"numerics/feastol": 1e-8}),
}
_GUROBI_LICENCE_ERRORS = {
    10009: "Gurobi has no valid licence; it may have expired",
    10010: "the model is too large for this Gurobi licence (pip's allows 2,000 variables and 2,000 constraints)",
}


class Outcome(NamedTuple):
    """`status` is `optimal`, `time_limit` or `infeasible`. The model's variables hold the solution."""

    status: str
    placement: Placement = ()
    objective: float | None = None
    bound: float | None = None


def require_installed(solver: str) -> None:
    if find_spec(package := SOLVER_PACKAGES[solver]) is None:
        raise SolverUnavailable(f"the solver {solver} is not installed: run `pip install {package}`")


class Session:
    """One model on one solver. Later runs send only what has changed."""

    def __init__(self, model: Any, solver: str, units: Any = None) -> None:
        require_installed(solver)
        self.model, self._solver = model, solver
        self._loaded = False
        self._units = model.unit if units is None else units

    @cached_property
    def _interface(self) -> Any:
        # Made on first use: an unused Gurobi interface releases a licence that it never took.
        return SolverFactory(_INTERFACES[self._solver].pyomo_name)

    def run(self, quotas: Sequence[Quota] = (), deadline: Deadline = NO_DEADLINE) -> Outcome:
        """Solve to zero gap, with `quotas` on the units for this run only."""
        model = self.model
        model.quotas = pyo.ConstraintList()
        for quota in quotas:
            units = sum(self._units[site] for site in quota.sites)
            model.quotas.add(units >= quota.least)
            model.quotas.add(units <= quota.most)
        try:
            return self._outcome(self._solve(deadline))
        except OutOfTime:
            return Outcome("time_limit")
        finally:
            model.del_component("quotas")

    def _solve(self, deadline: Deadline) -> Any:
        seconds = deadline.remaining()
        try:
            if seconds < math.inf and not self._loaded and hasattr(self._interface, "set_instance"):
                # Handing a large model over takes longer than building it, so it counts against the limit.
                with _alarm(seconds), capture_output(capture_fd=True):
                    self._interface.set_instance(self.model)
                seconds = deadline.remaining()
            self._loaded = True
            with _keeping_interrupts():
                return self._interface.solve(
                    self.model,
                    rel_gap=0.0,
                    abs_gap=0.0,
                    time_limit=min(seconds, 1e9) if seconds < math.inf else None,
                    solver_options=_INTERFACES[self._solver].options,
                    load_solutions=False,
                    raise_exception_on_nonoptimal_result=False,
                )
        except Exception as error:
            if type(error).__name__ != "GurobiError":
                raise
            if cause := _GUROBI_LICENCE_ERRORS.get(getattr(error, "errno", 0)):
                raise SolverUnavailable(f"{cause}; use another solver") from None
            raise SolverError(f"Gurobi failed: {error}") from None

    def _outcome(self, results: Any) -> Outcome:
        ending = results.termination_condition
        if ending == TerminationCondition.interrupted:
            raise KeyboardInterrupt
        if ending in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
            return Outcome("infeasible")
        if ending not in (
            TerminationCondition.convergenceCriteriaSatisfied,
            TerminationCondition.maxTimeLimit,
        ):
            raise SolverError(f"{self._solver} stopped without a result: {ending.name}")
        status = "time_limit" if ending == TerminationCondition.maxTimeLimit else "optimal"
        objective, bound = (
            value if value is not None and abs(value) < 1e20 else None
            for value in (results.incumbent_objective, results.objective_bound)
        )
        if objective is None:
            if status == "optimal":
                raise SolverError(f"{self._solver} reported an optimum but no usable objective")
            return Outcome(status, bound=bound)
        results.solution_loader.load_vars()
        placement = tuple(sorted(site for site, unit in self._units.items() if unit.value > 0.5))
        return Outcome(status, placement, objective, bound)


def _may_handle(name: str, usual_handler: Any) -> bool:
    """Only the main thread can handle a signal, and a handler that the caller has set is left alone."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    return on_main_thread and hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is usual_handler


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Raise OutOfTime inside Python code that takes no time limit."""
    if not _may_handle("SIGALRM", signal.SIG_DFL):
        yield
        return

    def ring(*_: Any) -> None:
        raise OutOfTime

    signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)


@contextmanager
def _keeping_interrupts() -> Iterator[None]:
    """Ctrl-C inside a HiGHS callback ends the run as status `error`: raise it again afterwards."""
    if not _may_handle("SIGINT", signal.default_int_handler):
        yield
        return
    pressed = threading.Event()

    def remember(*_: Any) -> None:
        pressed.set()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, remember)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed.is_set():
            raise KeyboardInterrupt from None
