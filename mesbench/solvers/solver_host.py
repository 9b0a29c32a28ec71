"""The process that a solver runs in. It answers each matrix with a claim, and questions about the solver's options.

It may run in an environment that has only NumPy and the solver, so neither it nor a solver's module imports more.
"""

import os
import time
from pathlib import Path

from mesbench.problem.errors import InputError, SolverUnavailable
from mesbench.runtime.conversation import Parent, loading
from mesbench.solvers.backend import Backend, Claimed, Options
from mesbench.solvers.matrix.model import Matrix
from mesbench.solvers.matrix.portable import portable


def main() -> None:
    parent = Parent()
    os.dup2(1, 2)  # a failed assertion belongs in the log
    try:
        with loading():
            backend = parent.request().load()
    except (InputError, SolverUnavailable) as error:
        parent.reply(error)
        return
    parent.reply((type(backend), backend.version))
    while True:
        method, *arguments = parent.request()
        if method == "solve":
            parent.reply(_solved(backend, parent.folder, *arguments))
        else:
            parent.reply(getattr(backend, method)(*arguments))


def _solved(backend: Backend, folder: Path, matrix: Matrix, options: Options, seconds: float) -> Claimed | OSError:
    try:
        job = backend.job(matrix, options, seconds, folder)
        started = time.perf_counter()
        claimed = backend.run(job)
        return claimed._replace(seconds=time.perf_counter() - started, point=portable(claimed.point))
    except OSError as error:  # no room, or no program: not the solver's fault
        return error
    except Exception as error:
        return Claimed("failed", detail=f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    main()
