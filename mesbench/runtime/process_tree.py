"""The processes that a child started, including those whose parent has died, and the root that ends them all.

The root runs a command, and lets none of its processes outlive that or the caller:

    python -m mesbench.runtime.process_tree CALLER_PID MARK COMMAND…

Only Linux hands orphans to the root. Elsewhere one is known by a mark in the environment that it inherited, by
its session, or by having been seen while its parent lived.
"""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

import psutil

_PR_SET_CHILD_SUBREAPER = 36
_CLOCK_SLACK_SECONDS = 2


def new_mark() -> str:
    """A variable's name, not its value, so that a run within a run keeps both marks."""
    return f"MESBENCH_RUN_{os.urandom(16).hex().upper()}"


def _session_of(pid: int) -> int | None:
    return os.getsid(pid) if hasattr(os, "getsid") else None


class ProcessTree:
    """The root itself is no member. Give `session` only if the root leads it."""

    def __init__(self, root: psutil.Process, mark: str, session: int | None = None) -> None:
        self._root = root
        self._mark = mark
        self._session = session
        self._earliest = root.create_time() - _CLOCK_SLACK_SECONDS
        self._seen: set[psutil.Process] = set()
        self._used: dict[psutil.Process, float] = {}
        self._most_used = 0.0

    def look(self) -> set[psutil.Process]:
        """The root's descendants, now or at an earlier look. Cheap enough to poll."""
        now = _descendants(self._root)
        self._seen = now | set(filter(is_alive, self._seen - now))
        return self._seen

    def memory_bytes(self) -> int:
        total = 0
        for member in self.look():
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def cpu_seconds(self) -> float:
        """Of the root and the members at the last look. Only Linux credits a parent with a child that has ended."""
        with_children = 0.0
        for member in (self._root, *self._seen):
            with suppress(psutil.Error):
                times = member.cpu_times()
                self._used[member] = times.user + times.system
                with_children += self._used[member] + times.children_user + times.children_system
        self._most_used = max(self._most_used, with_children, sum(self._used.values()))
        return self._most_used

    def is_busy(self) -> bool:
        """Whether a member is running, or waiting for a processor."""
        for member in self.look():
            with suppress(psutil.Error):
                if member.status() == psutil.STATUS_RUNNING:
                    return True
        return False

    def kill(self) -> None:
        _kill_all(self._everyone)

    def _everyone(self) -> set[psutil.Process]:
        known = self.look() | self._strays()
        return known.union(*map(_descendants, known))

    def _strays(self) -> set[psutil.Process]:
        found = set()
        for pid in set(psutil.pids()) - {self._root.pid}:
            # On macOS, psutil can raise SystemError for a process that it may not read.
            with suppress(psutil.Error, OSError, SystemError):
                process = psutil.Process(pid)
                if process.create_time() < self._earliest:
                    continue
                if (self._session and _session_of(pid) == self._session) or self._mark in process.environ():
                    found.add(process)
        return found


def _descendants(process: psutil.Process) -> set[psutil.Process]:
    with suppress(psutil.Error):
        return set(process.children(recursive=True))
    return set()


def kill_descendants(process: psutil.Process) -> None:
    _kill_all(lambda: _descendants(process))


def _kill_all(find: Callable[[], Iterable[psutil.Process]]) -> None:
    """In rounds, since a process may start another before it dies."""
    for _ in range(100):
        if not (alive := list(filter(is_alive, find()))):
            return
        for process in alive:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.01)


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _run_as_root(caller_pid: str, mark: str, *command: str) -> int:
    if sys.platform == "linux":
        # Daemons and other orphans become our children, so that they can be found.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    if hasattr(signal, "SIGBREAK"):
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)  # Ctrl-Break ends the caller, and we must outlive it
    session = os.getpid() if _session_of(0) == os.getpid() else None
    if not session:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # we share the caller's terminal, and Ctrl-C is the caller's
    caller = psutil.Process(int(caller_pid))
    tree = ProcessTree(psutil.Process(), mark, session)
    try:
        child = subprocess.Popen(command, env={**os.environ, mark: "1"})
        while is_alive(caller):
            with suppress(subprocess.TimeoutExpired):
                code = child.wait(0.1)
                # `exit` takes a signed number, and Windows reports a crash as an unsigned one.
                return ctypes.c_int32(code).value if code >= 0 else 128 - code
        return 1
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        tree.kill()
        psutil.wait_procs(psutil.Process().children(), timeout=1)


if __name__ == "__main__":
    sys.exit(_run_as_root(*sys.argv[1:]))
