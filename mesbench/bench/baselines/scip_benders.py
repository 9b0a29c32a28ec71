"""SCIP's own Benders decomposition, on our SMPS export."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mesbench.bench.baselines.scaling import solved_in_unit
from mesbench.files.incumbents import report_incumbent
from mesbench.formulations.export import write_smps
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError, SolverUnavailable
from mesbench.problem.instance import Instance

try:
    from pyscipopt import SCIP_EVENTTYPE, Model
except ImportError:
    raise SolverUnavailable("SCIP is not installed: run `pip install pyscipopt`") from None


def solve(instance: Instance) -> Answer:
    return Answer.from_dict(solved_in_unit(_decomposed, instance))


def _decomposed(instance: Instance) -> dict[str, Any]:
    started = time.perf_counter()
    model = Model()
    model.hideOutput()
    model.setParam("reading/storeader/usebenders", True)
    with TemporaryDirectory() as folder:
        try:
            model.readProblem(str(write_smps(instance, "compact", Path(folder, "model.smps"))[0]))
        except InputError as error:
            raise SolverUnavailable(str(error)) from None
    units = {int(unit.name[5:].replace("m", "-")): unit for unit in model.getVars() if unit.name.startswith("unit_")}

    def best(*_: Any) -> list[int]:
        solution = model.getBestSol()
        return [site for site, unit in units.items() if solution[unit] > 0.5]

    model.attachEventHandlerCallback(lambda *_: report_incumbent(best()), [SCIP_EVENTTYPE.BESTSOLFOUND])
    built = time.perf_counter()
    model.optimize()
    times = {"build_seconds": built - started, "solve_seconds": time.perf_counter() - built}
    if not model.getNSols():
        return times | {"status": model.getStatus()}
    found = {"placement": best(), "objective": model.getObjVal(), "bound": model.getDualbound()}
    return found | times | {"status": model.getStatus()}
