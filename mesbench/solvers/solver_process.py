"""Giving matrices to a solver in a process of its own, so that a crash or a hang is only an answer."""

import os
import pickle
import queue
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Self

from mesbench.problem.errors import SolverUnavailable
from mesbench.runtime.kept import LOAD_SECONDS, describe_exit, memory_of, start_kept, stop_kept
from mesbench.runtime.logs import read_log, require_room
from mesbench.runtime.stopping import POLL_SECONDS
from mesbench.solvers.backend import LOG, Claimed, Options
from mesbench.solvers.choice import Solver
from mesbench.solvers.matrix.model import Matrix

_OWN_SHARE = 0.25  # of the time-out, which a solver is given as its own limit
_LOG_BYTES = 1_000_000
_MEMORY_BYTES = 4e9


class SolverProcess:
    """The process is kept between runs, and started again after a crash or a hang."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._scratch = tempfile.TemporaryDirectory(prefix="mesbench-", ignore_cleanup_errors=True)
        self._folder = Path(self._scratch.name)
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._scratch.cleanup()

    @property
    def log(self) -> str:
        """Of the last run, with its files named as a report has them."""
        return read_log(self._folder / LOG, _LOG_BYTES).replace(f"{self._folder}{os.sep}", "")

    def solve(self, matrix: Matrix, options: Options, timeout: float, own_limit: float | None = None) -> Claimed:
        self._start()
        claimed = self._ask((matrix, options, own_limit or _OWN_SHARE * timeout), timeout)
        if claimed.status in ("crashed", "failed"):
            require_room(self._folder)
        return claimed

    def stop(self) -> None:
        if process := self._process:
            self._process = None
            stop_kept(process, self._family)

    def _start(self) -> None:
        if self._process:
            return
        (self._folder / LOG).write_bytes(b"")
        host = "mesbench.solvers.solver_host"
        self._process, self._family = start_kept(host, self._folder, {}, stderr=subprocess.DEVNULL)
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_read, args=(self._process.stdout, self._replies), daemon=True).start()
        if (first := self._ask(self._solver, LOAD_SECONDS)).status != "ready":
            last_words = self.log.strip().rpartition("\n")[2]
            raise SolverUnavailable(f"{self._solver} does not load: {last_words or first.detail}")

    def _ask(self, request: object, timeout: float) -> Claimed:
        process = self._process
        started = time.monotonic()
        assert process
        assert process.stdin
        with suppress(OSError):  # a dead process shows in the reply
            pickle.dump(request, process.stdin)
            process.stdin.flush()
        while True:
            waited = time.monotonic() - started
            try:
                reply = self._replies.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if not (ended := self._overrun(waited, timeout)):
                    continue
            else:
                if isinstance(reply, OSError):
                    raise reply
                if reply:
                    return reply
                ended = Claimed("crashed", detail=describe_exit(process.wait()))
            self.stop()
            return ended._replace(seconds=waited)

    def _overrun(self, waited: float, timeout: float) -> Claimed | None:
        """Also keeps a flood of output off the disk."""
        if (self._folder / LOG).stat().st_size > 2 * _LOG_BYTES:
            os.truncate(self._folder / LOG, _LOG_BYTES)
        if waited > 1 and memory_of(self._family) > _MEMORY_BYTES:
            return Claimed("failed", detail=f"over the memory limit of {_MEMORY_BYTES / 1e6:,.0f} MB")
        return Claimed("hung", detail=f"no answer within {timeout:g} s") if waited >= timeout else None


def _read(stream: IO[bytes], replies: queue.SimpleQueue[Any]) -> None:
    with stream, suppress(EOFError, pickle.UnpicklingError):
        while True:
            replies.put(pickle.load(stream))
    replies.put(None)
