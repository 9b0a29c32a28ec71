"""Running a Pyomo model on a solver, with every ending told apart."""

import math
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.tee import capture_output
from pyomo.contrib.solver.common.results import TerminationCondition

from mesbench.problem.choices import SOLVER_PACKAGES
from mesbench.problem.errors import OutOfTime, SolverError, SolverUnavailable
from mesbench.problem.instance import Placement
from mesbench.problem.ties import Quota
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import alarm, keeping_interrupts
from mesbench.solvers import gurobi, scip
from mesbench.solvers.backend import Backend, Claimed, finite, merged, typed
from mesbench.solvers.choice import Solver
from mesbench.solvers.endings import Gap, stop_status
from mesbench.solvers.gurobi import LICENCE_ERRORS, OUT_OF_MEMORY, Gurobi
from mesbench.solvers.highs import Highs
from mesbench.solvers.matrix.from_pyomo import matrix_of
from mesbench.solvers.pyomo_interfaces import Improved, create
from mesbench.solvers.scip import Scip


class _Interface(NamedTuple):
    pyomo_name: str
    options: dict[str, Any]
    backend: type[Backend]


_INTERFACES = {
    "highs": _Interface("highs", {"output_flag": False}, Highs),
    "gurobi": _Interface("gurobi_persistent", {}, Gurobi),
    "scip": _Interface("scip_direct", {"misc/catchctrlc": False, "display/verblevel": 0}, Scip),
}
_LIMITS = (TerminationCondition.maxTimeLimit, TerminationCondition.iterationLimit, TerminationCondition.objectiveLimit)


class Outcome(NamedTuple):
    """`status` is `optimal`, `infeasible`, or `time_limit` for any ending without a proof.

    The model's variables hold the solution.
    """

    status: str
    placement: Placement = ()
    objective: float | None = None
    bound: float | None = None
    cause: str = ""  # of an ending without a proof, as an Answer's status

    @property
    def answer_status(self) -> str:
        return self.cause or self.status


def require_installed(solver: str) -> None:
    if find_spec(package := SOLVER_PACKAGES[solver]) is None:
        raise SolverUnavailable(f"the solver {solver} is not installed: run `pip install {package}`")


class Session:
    """One model on one solver. On HiGHS, Gurobi and SCIP, later runs send only what has changed."""

    def __init__(self, model: Any, solver: str | Solver, units: Any = None, presolve: bool = True) -> None:
        chosen = Solver(solver) if isinstance(solver, str) else solver
        self.model = model
        self._solver = chosen.name
        self._backend = None if chosen.is_embedded else chosen.load()
        if not self._backend:
            require_installed(chosen.name)
            import_module(SOLVER_PACKAGES[chosen.name])  # now: Pyomo takes an import that is cut short for a failed one
        traits = (self._backend or _INTERFACES[chosen.name].backend).traits
        no_presolve = traits.cures[0][0] if traits.cures and not presolve else {}
        self._options = merged(traits.zero_gap, traits.strict, no_presolve, dict(chosen.options))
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
            found.append(Outcome("time_limit", self._placement(value), finite(objective), finite(bound)))
            self.found(found[-1].placement)

        try:
            with keeping_interrupts():
                if self._backend:
                    return self._outcome(self._through_a_file(self._backend, deadline))
                return self._outcome(self._in_memory(deadline, improved))
        except OutOfTime:
            return found[-1]
        finally:
            model.del_component("quotas")

    def _outcome(self, claimed: Claimed) -> Outcome:
        if claimed.status == "infeasible":
            return Outcome("infeasible")
        if claimed.status == "unlicensed":
            raise SolverUnavailable(claimed.detail)
        if claimed.status not in ("optimal", "feasible", "stopped"):
            name = self._backend.name if self._backend else self._solver
            raise SolverError(f"{name} stopped without a result: {claimed.detail}")
        placement = () if claimed.objective is None else self._placement(lambda unit: unit.value)
        if claimed.status == "optimal":
            if claimed.objective is None:
                raise SolverError(f"{self._solver} reported an optimum but no usable objective")
            return Outcome("optimal", placement, claimed.objective, claimed.bound)
        cause = "feasible" if claimed.status == "feasible" else stop_status(claimed.detail)
        return Outcome("time_limit", placement, claimed.objective, claimed.bound, cause)

    def _through_a_file(self, backend: Backend, deadline: Deadline) -> Claimed:
        matrix, variables = matrix_of(self.model)
        with TemporaryDirectory(prefix="mesbench-") as folder:
            claimed = backend.run(backend.job(matrix, self._options, deadline.remaining(), Path(folder)))
        bound = None if claimed.bound is None else claimed.bound + matrix.offset
        if claimed.point is None or claimed.objective is None:
            return claimed._replace(objective=None, bound=bound)
        for variable, value in zip(variables, claimed.point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        return claimed._replace(objective=claimed.objective + matrix.offset, bound=bound)

    def _solve(self, deadline: Deadline, improved: Improved) -> Any:
        """Pyomo's results; None if Gurobi reaches its MemLimit."""
        deadline.remaining()
        # Kept only after a run that ends by itself: any other leaves it half loaded, or still running.
        interface = self._interface
        self._interface = None
        try:
            if interface is None:
                interface = create(_INTERFACES[self._solver].pyomo_name)
                if hasattr(interface, "set_instance"):
                    # Handing a large model over takes longer than building it, so it counts against the limit.
                    with capture_output(capture_fd=True), alarm(deadline):
                        interface.set_instance(self.model)
            interface.deadline = deadline
            interface.improved = improved
            seconds = deadline.remaining()
            results = interface.solve(
                self.model,
                time_limit=min(seconds, 1e9) if seconds < math.inf else None,
                solver_options=_INTERFACES[self._solver].options | {k: typed(v) for k, v in self._options.items()},
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
            )
        except Exception as error:
            if type(error).__name__ != "GurobiError":
                raise
            if getattr(error, "errno", 0) == OUT_OF_MEMORY and "memlimit" in map(str.lower, self._options):
                return None
            if cause := LICENCE_ERRORS.get(getattr(error, "errno", 0)):
                raise SolverUnavailable(f"{cause}; use another solver") from None
            raise SolverError(f"Gurobi failed: {error}") from None
        self._interface = interface
        return results

    def _in_memory(self, deadline: Deadline, improved: Improved) -> Claimed:
        results = self._solve(deadline, improved)
        if results is None:
            return Claimed("stopped", detail="memory limit")
        ending = results.termination_condition
        status = self._status(ending)
        if status not in ("optimal", "stopped"):
            return Claimed(status, detail=ending.name)
        if (objective := finite(results.incumbent_objective)) is not None:
            results.solution_loader.load_vars()
        claimed = Claimed(status, objective, finite(results.objective_bound), detail=ending.name)
        return claimed.within(Gap.among(self._options.items()))

    def _status(self, ending: TerminationCondition) -> str:
        if ending == TerminationCondition.interrupted:
            raise KeyboardInterrupt
        if ending == TerminationCondition.convergenceCriteriaSatisfied:
            return "optimal"
        if ending in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
            return "infeasible"
        if ending in _LIMITS:
            return "stopped"
        # Pyomo has no word for some limits, as those on solutions and memory.
        if self._solver == "scip":
            return scip.status_of(self._interface.own_status())
        if self._solver == "gurobi":
            return gurobi.status_of(self._interface.get_model_attr("Status"))
        return "failed"

    def _placement(self, value: Callable[[Any], float]) -> Placement:
        return tuple(sorted(site for site, unit in self._units.items() if value(unit) > 0.5))
