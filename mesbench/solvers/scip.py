"""SCIP, through PySCIPOpt."""

from contextlib import suppress
from typing import Any

import numpy as np

from mesbench.problem.errors import OutOfTime
from mesbench.runtime.stopping import supervised
from mesbench.solvers.backend import (
    Backend,
    Claimed,
    Job,
    Options,
    Traits,
    Watch,
    bad_value,
    finite,
    import_solver,
    typed,
    unknown,
)
from mesbench.solvers.matrix.model import Vector

_PRESOLVERS = ("trivial", "inttobinary", "gateextraction", "dualcomp", "domcol", "implics", "sparsify", "dualsparsify")
_PARTS_OF_PRESOLVE = [
    *(f"presolving/{name}/maxrounds" for name in (*_PRESOLVERS, "milp")),
    *(f"constraints/{name}/maxprerounds" for name in ("linear", "varbound", "knapsack", "setppc", "logicor")),
    "constraints/components/maxprerounds",
    *(f"propagating/{name}/maxprerounds" for name in ("probing", "dualfix", "vbounds")),
]
_USUALLY_OFF = (
    "boundshift",
    "convertinttobin",
    "dualagg",
    "dualinfer",
    "implint",
    "redvub",
    "stuffing",
    "tworowbnd",
)
_NO_CUTS = {"separating/maxrounds": "0", "separating/maxroundsroot": "0"}
_STATUSES = {
    "optimal": "optimal",
    "gaplimit": "feasible",
    "infeasible": "infeasible",
    "inforunbd": "infeasible",
    "unbounded": "unbounded",
}
_SCRIPT = """\
from pyscipopt import Model

scip = Model()
{options}scip.readProblem("model.mps")
scip.optimize()
print(scip.getStatus(), scip.getPrimalbound())
"""


class Scip(Backend):
    name = "scip"
    traits = Traits(
        tolerance=1e-6,
        zero_gap={"limits/gap": "0", "limits/absgap": "0"},
        strict={"numerics/feastol": "1e-08"},
        seeds=["randomization/randomseedshift"],
        variations=[
            {"presolving/maxrounds": "0"},
            {"misc/usesymmetry": "0"},
            {"conflict/enable": "false"},
            {"presolving/donotmultaggr": "true"},
            {"constraints/linear/maxprerounds": "0"},
            {"heuristics/trivial/freq": "-1", "heuristics/locks/freq": "-1"},
            _NO_CUTS,
            *({f"presolving/{name}/maxrounds": "-1"} for name in _USUALLY_OFF),
        ],
        cures=[
            [{"presolving/maxrounds": "0"}, *({name: "0"} for name in _PARTS_OF_PRESOLVE)],
            [{"propagating/maxrounds": "0", "propagating/maxroundsroot": "0"}],
            [_NO_CUTS],
            [{"conflict/enable": "false"}],
            [{"misc/usesymmetry": "0"}],
        ],
    )

    def __init__(self) -> None:
        self._pyscipopt = import_solver(self.name)
        self._checker = scip = self._quiet()
        self._defaults = scip.getParams()
        self.version = f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"

    def _quiet(self) -> Any:
        scip = self._pyscipopt.Model()
        scip.hideOutput()
        return scip

    def refusal(self, option: str, value: str) -> str | None:
        if option not in self._defaults:
            return unknown(option, self._defaults)
        try:
            self._checker.setParam(option, typed(value))
        except (ValueError, TypeError, OverflowError):
            return bad_value(option, value)
        return None if self._checker.getParam(option) in (typed(value), value) else bad_value(option, value)

    def reported(self, job: Job) -> Claimed:
        scip = self._quiet()
        if job.watch:  # a run that is left behind must hold no file
            return self._solve(scip, job)
        scip.setLogfile(str(job.log))
        try:
            return self._solve(scip, job)
        finally:
            scip.setLogfile(None)

    def _solve(self, scip: Any, job: Job) -> Claimed:
        scip.setParams({option: typed(value) for option, value in job.options.items()})
        try:
            scip.readProblem(str(job.model))
            by_name = {variable.name: variable for variable in scip.getVars()}
            variables = [by_name[name] for name in job.matrix.column_names]
            if "limits/time" not in job.options and (limit := job.time_limit()):
                scip.setParam("limits/time", limit)
            if job.watch:
                self._run_supervised(scip, variables, job.watch)
            else:
                scip.optimize()
        except (MemoryError, OutOfTime):
            raise
        except Exception as error:  # PySCIPOpt has no type of its own for them
            return Claimed("failed", detail=str(error))
        return _claimed(scip, variables)

    def _run_supervised(self, scip: Any, variables: list[Any], watch: Watch) -> None:
        watched = [variables[column] for column in watch.columns]

        def report(model: Any, _: Any) -> None:
            watch.improved(*_best_solution(model, watched), model.getDualbound())

        def interrupt() -> None:
            with suppress(Exception):  # refused while SCIP is between two stages
                scip.interruptSolve()

        scip.setParam("misc/catchctrlc", False)
        scip.attachEventHandlerCallback(report, [self._pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND])
        supervised(scip.optimizeNogil, interrupt, watch.deadline)

    def script(self, options: Options) -> str:
        return _SCRIPT.format(options="".join(f"scip.setParam{(o, typed(v))!r}\n" for o, v in options.items()))


def _best_solution(scip: Any, variables: list[Any]) -> tuple[Vector, float]:
    best = scip.getBestSol()
    return np.array([scip.getSolVal(best, variable) for variable in variables]), scip.getSolObjVal(best)


def _claimed(scip: Any, variables: list[Any]) -> Claimed:
    words = scip.getStatus()
    status = _STATUSES.get(words, "stopped" if "limit" in words else "failed")
    if status not in ("optimal", "feasible", "stopped"):
        return Claimed(status, detail=words)
    point, objective = _best_solution(scip, variables) if scip.getNSols() else (None, None)
    return Claimed(status, objective, finite(scip.getDualbound()), point, words, scip.getNTotalNodes())
