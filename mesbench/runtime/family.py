"""The processes that a candidate started, including those whose parent has died.

Only Linux hands orphans to the keeper. Elsewhere one is known by a mark in the environment that it inherited, by
its session, or by having been seen while its parent lived.
"""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

import psutil

MARK_VARIABLE = "MESBENCH_MARK"  # tells the keeper which mark to hand down
_CLOCK_SLACK_SECONDS = 2


def new_mark() -> str:
    """A variable's name, not its value, so that a run within a run keeps both marks."""
    return f"MESBENCH_RUN_{os.urandom(16).hex().upper()}"


def own_session() -> int | None:
    """The session that this process leads, if any."""
    return os.getpid() if _session_of(0) == os.getpid() else None


def _session_of(pid: int) -> int | None:
    return os.getsid(pid) if hasattr(os, "getsid") else None


class Family:
    """The keeper itself is no member. Give `session` only if the keeper leads it."""

    def __init__(self, keeper: psutil.Process, mark: str, session: int | None = None) -> None:
        self._keeper = keeper
        self._mark = mark
        self._session = session
        self._earliest = keeper.create_time() - _CLOCK_SLACK_SECONDS
        self._seen: set[psutil.Process] = set()
        self._used: dict[psutil.Process, float] = {}
        self._most_used = 0.0

    def look(self) -> set[psutil.Process]:
        """The keeper's descendants, now or at an earlier look. Cheap enough to poll."""
        now = descendants(self._keeper)
        self._seen = now | set(filter(is_alive, self._seen - now))
        return self._seen

    def cpu_seconds(self) -> float:
        """Of the keeper and the members at the last look. Only Linux credits a parent with a child that has ended."""
        with_children = 0.0
        for member in (self._keeper, *self._seen):
            with suppress(psutil.Error):
                times = member.cpu_times()
                self._used[member] = times.user + times.system
                with_children += self._used[member] + times.children_user + times.children_system
        self._most_used = max(self._most_used, with_children, sum(self._used.values()))
        return self._most_used

    def kill(self) -> None:
        kill_all(self._everyone)

    def _everyone(self) -> set[psutil.Process]:
        known = self.look() | self._strays()
        return known.union(*map(descendants, known))

    def _strays(self) -> set[psutil.Process]:
        found = set()
        for pid in set(psutil.pids()) - {self._keeper.pid}:
            # On macOS, psutil can raise SystemError for a process that it may not read.
            with suppress(psutil.Error, OSError, SystemError):
                process = psutil.Process(pid)
                if process.create_time() < self._earliest:
                    continue
                if (self._session and _session_of(pid) == self._session) or self._mark in process.environ():
                    found.add(process)
        return found


def descendants(process: psutil.Process) -> set[psutil.Process]:
    with suppress(psutil.Error):
        return set(process.children(recursive=True))
    return set()


def kill_all(find: Callable[[], Iterable[psutil.Process]]) -> None:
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
