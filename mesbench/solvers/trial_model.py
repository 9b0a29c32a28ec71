"""A model that any solver solves, to tell a command that is set up wrongly from a solver that is wrong."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mesbench.problem.errors import InputError
from mesbench.runtime.logs import read_log
from mesbench.solvers.backend import Backend, Claimed, Options
from mesbench.solvers.matrix.model import Matrix
from mesbench.solvers.program import version_in

# Shed 30 or 20 MW, with one unit for two buses.
MATRIX = Matrix(
    column_names=np.array(["unit_1", "unit_2", "s0_shed_1", "s0_shed_2"], dtype=object),
    cost=np.array([0.0, 0.0, 1.0, 1.0]),
    lower=np.zeros(4),
    upper=np.array([1.0, 1.0, 30.0, 20.0]),
    integer=np.array([True, True, False, False]),
    row_names=np.array(["budget", "dark_1", "dark_2"], dtype=object),
    row_lower=np.array([-np.inf, 30.0, 20.0]),
    row_upper=np.array([1.5, np.inf, np.inf]),
    row=np.array([0, 0, 1, 1, 2, 2]),
    column=np.array([0, 1, 0, 2, 1, 3]),
    value=np.array([1.0, 1.0, 30.0, 1.0, 20.0, 1.0]),
)
_MISREADINGS = (50, -50, -20)  # the most that can be shed; and that or the optimum, with the other sign


def shows_direction(claimed: Claimed) -> bool:
    """Whether the solver took the model as one to maximize. If so, it may still be wrong, which can be judged."""
    if claimed.objective is None:
        return claimed.status in ("infeasible", "unbounded")
    return not np.isclose(claimed.objective, _MISREADINGS, rtol=1e-3).any()


def try_here(backend: Backend, options: Options) -> None:
    with TemporaryDirectory() as folder:
        job = backend.job(MATRIX, options, np.inf, Path(folder))
        require_usable(backend, backend.run(job), read_log(job.log))


def require_usable(backend: Backend, claimed: Claimed, log: str) -> None:
    """Takes what came of the model. A wrong answer, a hang or a crash can be judged, so they are not refused."""
    backend.version = backend.version or version_in(log)
    if claimed.status in ("failed", "unlicensed") or (claimed.status == "crashed" and "exit code" in claimed.detail):
        cause = claimed.detail
    elif claimed.point is not None and claimed.objective and not claimed.point.any():
        cause = "its solution has an objective, but no values"
    else:
        return
    last_words = " | ".join(line.strip() for line in log.strip().splitlines()[-3:])[-300:]
    ending = f"; its log ends: {last_words}" if last_words else ""
    raise InputError(f"{backend.name} does not solve a model of four columns: {cause}{ending}")
