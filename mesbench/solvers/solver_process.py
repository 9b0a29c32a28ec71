"""Giving matrices to a solver in a process of its own, so that a crash or a hang is only an answer."""

import os
import weakref
from dataclasses import replace
from typing import Any, Self

from mesbench.problem.errors import SolverUnavailable
from mesbench.runtime.child import LOAD_SECONDS, Child
from mesbench.runtime.conversation import Ended
from mesbench.solvers.backend import LOG, Backend, Claimed, Job, Options
from mesbench.solvers.choice import Solver
from mesbench.solvers.matrix.model import Matrix
from mesbench.solvers.matrix.portable import portable

_OWN_SHARE = 0.25  # of the time-out, which a solver is given as its own limit
_MEMORY_BYTES = 4e9
_STATUSES = {"crashed": "crashed", "timeout": "hung", "memory": "failed"}


class SolverProcess:
    """The process is kept between runs, and started again after a crash or a hang."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._child = Child("mesbench.solvers.solver_host", LOG)
        self._close = weakref.finalize(self, self._child.close)  # `backend` may start it outside any `with`

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    @property
    def log(self) -> str:
        """Of the last run, with its files named as a report has them."""
        return self._child.output().replace(f"{self._child.folder}{os.sep}", "")

    def backend(self) -> Backend:
        """The release that this process runs. Raises as `Solver.load` does."""
        if not self._solver.python:
            return self._solver.load()
        self._start()
        return _Elsewhere(self, *self._release)

    def solve(self, matrix: Matrix, options: Options, timeout: float, own_limit: float | None = None) -> Claimed:
        self._start()
        if self._solver.python:
            matrix = replace(matrix, **{name: portable(value) for name, value in vars(matrix).items()})
        # A solver may count its limit in CPU time, so being kept waiting by other work is no hang.
        grace = 0.0 if own_limit else 2 * _OWN_SHARE * timeout
        try:
            claimed = self._ask(("solve", matrix, options, own_limit or _OWN_SHARE * timeout), timeout, grace)
        except Ended as ended:
            claimed = Claimed(_STATUSES[ended.ending], detail=ended.detail, seconds=self._child.seconds)
        if claimed.status in ("crashed", "failed"):
            self._child.require_room()
        return claimed

    def call(self, method: str, *arguments: object) -> Any:
        """A method of the backend, in the solver's process."""
        self._start()
        try:
            return self._ask((method, *arguments), LOAD_SECONDS)
        except Ended as ended:
            raise self._unavailable(ended) from None

    def stop(self) -> None:
        self._child.stop()

    def _start(self) -> None:
        if self._child.is_running:
            return
        (self._child.folder / LOG).write_bytes(b"")
        self._child.start(python=self._solver.python, lend=bool(self._solver.python))
        try:
            self._release: tuple[type[Backend], str] = self._ask(self._solver, LOAD_SECONDS)
        except Ended as ended:
            raise self._unavailable(ended) from None

    def _unavailable(self, ended: Ended) -> SolverUnavailable:
        last_words = (self.log or self._child.take_errors()).strip().rpartition("\n")[2]
        needs = "; it needs Python 3.11 or later, NumPy and the solver" if self._solver.python else ""
        return SolverUnavailable(f"{self._solver} does not load: {last_words or ended.detail}{needs}")

    def _ask(self, request: object, timeout: float, grace: float = 0.0) -> Any:
        reply = self._child.ask(request, timeout, _MEMORY_BYTES, unmeasured_seconds=1, grace=grace)
        if isinstance(reply, Exception):
            self._child.stop()
            raise reply
        return reply


class _Elsewhere(Backend):
    """A solver's package in another environment. Ours may have another release of it, or none."""

    def __init__(self, process: SolverProcess, kind: type[Backend], version: str) -> None:
        self._process = process
        self.name = kind.name
        self.traits = kind.traits
        self.version = version

    def refusal(self, option: str, value: str) -> str | None:
        return self._process.call("refusal", option, value)

    def cured(self, options: Options, cure: Options) -> Options:
        return self._process.call("cured", options, cure) if cure else options

    def script(self, options: Options) -> str:
        return self._process.call("script", options)

    def reported(self, job: Job) -> Claimed:
        return self._process.solve(job.matrix, job.options, job.seconds / _OWN_SHARE)
