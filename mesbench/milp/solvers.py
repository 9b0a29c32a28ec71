"""Running a Pyomo model on HiGHS, Gurobi or SCIP, with every ending told apart."""

import math
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.tee import capture_output
from pyomo.contrib.solver.common.results import TerminationCondition

from mesbench.milp.interfaces import Improved, create
from mesbench.problem.choices import SOLVER_PACKAGES
from mesbench.problem.errors import OutOfTime, SolverError, SolverUnavailable
from mesbench.problem.instance import Placement
from mesbench.problem.ties import Quota
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import alarm, keeping_interrupts


class _Interface(NamedTuple):
    pyomo_name: str
    options: dict[str, Any]


# A big-M multiplies the integrality tolerance, so it is set as low as each solver handles well.
_INTERFACES = {
    "highs": _Interface("highs", {"mip_feasibility_tolerance": 1e-8, "output_flag": False}),
    "gurobi": _Interface("gurobi_persistent", {"IntFeasTol": 1e-9, "FeasibilityTol": 1e-8}),
    "scip": _Interface("scip_direct", {"numerics/feastol": 1e-8, "misc/catchctrlc": False, "display/verblevel": 0}),
}
_NO_PRESOLVE: dict[str, dict[str, Any]] = {
    "highs": {"presolve": "off"},
    "gurobi": {"Presolve": 0},
    "scip": {"presolving/maxrounds": 0},
}
_GUROBI_LICENCE_ERRORS = {
    10009: "Gurobi has no valid licence; it may have expired",
    10010: "the model is too large for this Gurobi licence (pip's allows 2,000 variables and 2,000 constraints)",
}


class Outcome(NamedTuple):
    """`status` is `optimal`, `time_limit` or `infeasible`. The model's variables hold an optimal solution."""

    status: str
    placement: Placement = ()
    objective: float | None = None
    bound: float | None = None


def require_installed(solver: str) -> None:
    if find_spec(package := SOLVER_PACKAGES[solver]) is None:
        raise SolverUnavailable(f"the solver {solver} is not installed: run `pip install {package}`")


class Session:
    """One model on one solver. Later runs send only what has changed."""

    def __init__(self, model: Any, solver: str, units: Any = None, presolve: bool = True) -> None:
        require_installed(solver)
        import_module(SOLVER_PACKAGES[solver])  # now, since Pyomo takes an import that is cut short for a failed one
        self.model, self._solver = model, solver
        self._options = _INTERFACES[solver].options | ({} if presolve else _NO_PRESOLVE[solver])
        self._interface: Any = None
        self._units = model.unit if units is None else units
        self.found: Callable[[Placement], None] = lambda placement: None

    def run(self, quotas: Sequence[Quota] = (), deadline: Deadline = NO_DEADLINE) -> Outcome:
        """Solve to zero gap, with `quotas` on the units for this run only."""
        model = self.model
        model.quotas = pyo.ConstraintList()
        for quota in quotas:
            units = sum(self._units[site] for site in quota.sites)
            model.quotas.add(units >= quota.least)
            model.quotas.add(units <= quota.most)
        found = [Outcome("time_limit")]  # all that is left of a solver that does not stop in time

        def improved(value: Callable[[Any], float], objective: float, bound: float) -> None:
            found.append(Outcome("time_limit", self._placement(value), _finite(objective), _finite(bound)))
            self.found(found[-1].placement)

        try:
            with keeping_interrupts():
                return self._outcome(self._solve(deadline, improved))
        except OutOfTime:
            return found[-1]
        finally:
            model.del_component("quotas")

    def _solve(self, deadline: Deadline, improved: Improved) -> Any:
        deadline.remaining()
        # Kept only after a run that ends by itself: any other leaves it half loaded, or still running.
        interface, self._interface = self._interface, None
        try:
            if interface is None:
                interface = create(_INTERFACES[self._solver].pyomo_name)
                if hasattr(interface, "set_instance"):
                    # Handing a large model over takes longer than building it, so it counts against the limit.
                    with capture_output(capture_fd=True), alarm(deadline):
                        interface.set_instance(self.model)
            interface.deadline, interface.improved, seconds = deadline, improved, deadline.remaining()
            results = interface.solve(
                self.model,
                rel_gap=0.0,
                abs_gap=0.0,
                time_limit=min(seconds, 1e9) if seconds < math.inf else None,
                solver_options=self._options,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
            )
        except Exception as error:
            if type(error).__name__ != "GurobiError":
                raise
            if cause := _GUROBI_LICENCE_ERRORS.get(getattr(error, "errno", 0)):
                raise SolverUnavailable(f"{cause}; use another solver") from None
            raise SolverError(f"Gurobi failed: {error}") from None
        self._interface = interface
        return results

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
        objective, bound = _finite(results.incumbent_objective), _finite(results.objective_bound)
        if objective is None:
            if status == "optimal":
                raise SolverError(f"{self._solver} reported an optimum but no usable objective")
            return Outcome(status, bound=bound)
        results.solution_loader.load_vars()
        return Outcome(status, self._placement(lambda unit: unit.value), objective, bound)

    def _placement(self, value: Callable[[Any], float]) -> Placement:
        return tuple(sorted(site for site, unit in self._units.items() if value(unit) > 0.5))


def _finite(value: float | None) -> float | None:
    return value if value is not None and abs(value) < 1e20 else None
