"""Giving matrices to a solver in a process of its own, so that a crash or a hang is only an answer."""

import os
from typing import Self

from mesbench.problem.errors import SolverUnavailable
from mesbench.runtime.child import LOAD_SECONDS, Child
from mesbench.runtime.conversation import Ended
from mesbench.solvers.backend import LOG, Claimed, Options
from mesbench.solvers.choice import Solver
from mesbench.solvers.matrix.model import Matrix

_OWN_SHARE = 0.25  # of the time-out, which a solver is given as its own limit
_MEMORY_BYTES = 4e9
_STATUSES = {"crashed": "crashed", "timeout": "hung", "memory": "failed"}


class SolverProcess:
    """The process is kept between runs, and started again after a crash or a hang."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._child = Child("mesbench.solvers.solver_host", LOG)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._child.close()

    @property
    def log(self) -> str:
        """Of the last run, with its files named as a report has them."""
        return self._child.output().replace(f"{self._child.folder}{os.sep}", "")

    def solve(self, matrix: Matrix, options: Options, timeout: float, own_limit: float | None = None) -> Claimed:
        self._start()
        claimed = self._ask((matrix, options, own_limit or _OWN_SHARE * timeout), timeout)
        if claimed.status in ("crashed", "failed"):
            self._child.require_room()
        return claimed

    def stop(self) -> None:
        self._child.stop()

    def _start(self) -> None:
        if self._child.is_running:
            return
        (self._child.folder / LOG).write_bytes(b"")
        self._child.start()
        if (first := self._ask(self._solver, LOAD_SECONDS)).status != "ready":
            last_words = self.log.strip().rpartition("\n")[2]
            raise SolverUnavailable(f"{self._solver} does not load: {last_words or first.detail}")

    def _ask(self, request: object, timeout: float) -> Claimed:
        try:
            reply = self._child.ask(request, timeout, _MEMORY_BYTES, unmeasured_seconds=1)
        except Ended as ended:
            return Claimed(_STATUSES[ended.ending], detail=ended.detail, seconds=self._child.seconds)
        if isinstance(reply, OSError):
            raise reply
        return reply
