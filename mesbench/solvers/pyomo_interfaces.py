"""Pyomo's interfaces to HiGHS and SCIP, with the solver's own run under supervision.

Pyomo has no hook between handing a model over and solving it, so these reach into its protected methods.
Gurobi needs none of this: it heeds its time limit and Ctrl-C in every phase.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.solvers import highs
from pyomo.contrib.solver.solvers.scip import scip_direct

from mesbench.exact.highs import run_supervised
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import alarm, supervised

# Told of each better solution: a function from a Pyomo variable to its value, the objective, and the bound.
Improved = Callable[[Callable[[Any], float], float, float], None]


class _Replaced:
    """A solver's object, with some of its methods replaced."""

    def __init__(self, api: Any, **methods: Callable[[], None]) -> None:
        vars(self).update(methods, _api=api)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._api, name)


class Highs(highs.Highs):  # type: ignore[misc]
    _solver_model: Any
    deadline: Deadline = NO_DEADLINE
    improved: Improved

    def _solve(self) -> Any:
        api = self._solver_model
        column = self._pyomo_var_to_solver_var_map
        improved = self.improved

        def report(values: Any, objective: float, bound: float) -> None:
            improved(lambda variable: values[column[id(variable)]], objective, bound)

        self._solver_model = _Replaced(api, run=partial(run_supervised, api, self.deadline, report))
        try:
            return super()._solve()
        finally:
            self._solver_model = api


class Scip(scip_direct.ScipDirect):  # type: ignore[misc]
    deadline: Deadline = NO_DEADLINE
    improved: Improved
    own_status: Callable[[], str]

    def _create_solver_model(self, model: Any, config: Any) -> Any:
        with alarm(self.deadline):
            api, *rest = super()._create_solver_model(model, config)
        if config.time_limit is not None:
            config.time_limit = min(config.time_limit, self.deadline.remaining())
        self.own_status = api.getStatus
        _report_solutions(api, self._pyomo_var_to_solver_var_map, self.improved)
        optimize = partial(supervised, api.optimizeNogil, partial(_interrupt, api), self.deadline)
        return _Replaced(api, optimize=optimize), *rest


def create(pyomo_name: str) -> Any:
    ours = {"highs": Highs, "scip_direct": Scip}
    return ours[pyomo_name]() if pyomo_name in ours else SolverFactory(pyomo_name)


def _interrupt(api: Any) -> None:
    with suppress(Exception):  # refused while SCIP is between two stages
        api.interruptSolve()


def _report_solutions(api: Any, variables: Any, improved: Improved) -> None:
    from pyscipopt import SCIP_EVENTTYPE

    def report(model: Any, _: Any) -> None:
        best = model.getBestSol()
        improved(lambda variable: best[variables[variable]], model.getSolObjVal(best), model.getDualbound())

    api.attachEventHandlerCallback(report, [SCIP_EVENTTYPE.BESTSOLFOUND])
