"""Gurobi, through gurobipy."""

from typing import Any

import numpy as np

from mesbench.problem.errors import SolverUnavailable
from mesbench.solvers.backend import (
    Backend,
    Claimed,
    Job,
    Options,
    Traits,
    bad_value,
    finite,
    import_solver,
    typed,
    unknown,
)
from mesbench.solvers.endings import GUROBI_STATUSES

LICENCE_ERRORS = {
    10009: "Gurobi has no valid licence; it may have expired",
    10010: "the model is too large for this Gurobi licence (pip's allows 2,000 variables and 2,000 constraints)",
}
_STATUSES = {2: "optimal", 3: "infeasible", 4: "infeasible", 5: "unbounded"}
OUT_OF_MEMORY = 10001  # the error with which it stops at MemLimit
_PARTS_OF_PRESOLVE = ("Aggregate", "DualReductions", "PreSparsify", "PreDepRow", "PreDual")
_SCRIPT = """\
import gurobipy

model = gurobipy.read("model.mps")
{options}model.optimize()
print(model.Status, model.ObjVal if model.SolCount else None)
"""


class Gurobi(Backend):
    name = "gurobi"
    traits = Traits(
        zero_gap={"MIPGap": "0", "MIPGapAbs": "0"},
        strict={"IntFeasTol": "1e-09", "FeasibilityTol": "1e-08"},
        seeds=["Seed"],
        variations=[
            *({option: level} for option in ("Presolve", "Cuts", "Symmetry", "Aggregate") for level in "02"),
            {"Heuristics": "0"},
            {"PreSparsify": "1"},
            {"MIPFocus": "3"},
        ],
        cures=[
            [{"Presolve": "0"}, *({name: "0"} for name in _PARTS_OF_PRESOLVE)],
            [{"Cuts": "0"}],
            [{"Symmetry": "0"}],
        ],
    )

    def __init__(self) -> None:
        self._gurobipy = gurobipy = import_solver(self.name)
        self.version = ".".join(map(str, gurobipy.gurobi.version()))
        try:
            self._environment = gurobipy.Env(params={"OutputFlag": 0})
        except gurobipy.GurobiError as error:
            raise SolverUnavailable(LICENCE_ERRORS.get(error.errno, str(error))) from None

    def refusal(self, option: str, value: str) -> str | None:
        names = [name for name in dir(self._gurobipy.GRB.Param) if not name.startswith("_")]
        if option.lower().replace("_", "") not in map(str.lower, names):
            return unknown(option, names)
        with self._gurobipy.Model(env=self._environment) as model:
            try:
                model.setParam(option, typed(value))
            except (self._gurobipy.GurobiError, ValueError, TypeError):
                return bad_value(option, value)
            # Gurobi moves a value into its range, and only warns.
            return None if model.getParamInfo(option)[2] in (typed(value), value) else bad_value(option, value)

    def reported(self, job: Job) -> Claimed:
        """It heeds its time limit and Ctrl-C in every phase, so it needs no thread."""
        try:
            with self._gurobipy.read(str(job.model), self._environment) as model:
                log = {"LogToConsole": 0, "OutputFlag": 1, "LogFile": str(job.log)}
                own = {name: typed(text) for name, text in job.options.items()}
                for option, value in (log | {"TimeLimit": job.time_limit() or np.inf} | own).items():
                    model.setParam(option, value)
                model.optimize()
                if job.watch and model.Status == self._gurobipy.GRB.INTERRUPTED:
                    raise KeyboardInterrupt
                return _claimed(model, job.matrix.width)
        except self._gurobipy.GurobiError as error:
            if error.errno == OUT_OF_MEMORY and "memlimit" in map(str.lower, job.options):
                return Claimed("stopped", detail="memory limit")
            cause = LICENCE_ERRORS.get(error.errno)
            return Claimed("unlicensed" if cause else "failed", detail=cause or str(error))

    def script(self, options: Options) -> str:
        return _SCRIPT.format(options="".join(f"model.setParam{(o, typed(v))!r}\n" for o, v in options.items()))


def _claimed(model: Any, width: int) -> Claimed:
    words = GUROBI_STATUSES.get(model.Status, f"status {model.Status}")
    status = _STATUSES.get(model.Status, "stopped" if "limit" in words else "failed")
    if status not in ("optimal", "stopped"):
        return Claimed(status, detail=words)
    bound = finite(getattr(model, "ObjBound", None)) if model.IsMIP else None  # an early stop leaves none
    if not model.SolCount:
        return Claimed(status, bound=bound, detail=words)
    point = np.array(model.getAttr("X"))[:width]  # it adds a column for each ranged row
    return Claimed(status, model.ObjVal, bound, point, words, int(model.NodeCount))
