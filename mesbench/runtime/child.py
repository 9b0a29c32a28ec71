"""Asking a child process, under an outside clock and a memory limit. `conversation` is the child's side."""

import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from io import BufferedReader
from pathlib import Path
from typing import Any, Protocol, cast

import psutil

from mesbench.runtime.conversation import Ended, send
from mesbench.runtime.logs import read_log, size_of
from mesbench.runtime.process_tree import ProcessTree, new_mark
from mesbench.runtime.shell import on_windows

LOAD_SECONDS = 60  # for imports and for reading the instance, which are not timed
POLL_SECONDS = 0.04
_IDLE_LOOKS = 4  # in a row, to end the grace: a child that has just replied is idle too
_POLL_SHARE = 0.01  # of the time so far; a follower sees a file's growth this late
_LOG_BYTES = 1_000_000
_PACKAGE = Path(__file__).parents[1]
# Putting the package's folder on the path would lend all that is installed beside it, the solvers too.
_LENDING = """
import importlib.util, runpy, sys
spec = importlib.util.spec_from_file_location("mesbench", sys.argv.pop(1))
sys.modules["mesbench"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["mesbench"])
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""

_Arrival = tuple[float, Any]  # the time, and the reply or why there is none


class Follower(Protocol):
    """Reads files while the child writes them."""

    quickest_poll: float

    def note_sizes(self) -> None: ...

    def read(self, seconds: float, is_last: bool) -> None:
        """Up to the noted sizes, which the files had `seconds` after the request. May raise Ended."""


class Child:
    """One of our modules in a process of its own, with a scratch folder. It may be stopped and started again."""

    def __init__(self, module: str, output_name: str, cancel: threading.Event | None = None) -> None:
        """Once `cancel` is set, waiting for a reply raises KeyboardInterrupt."""
        self._module = module
        self._cancel = cancel or threading.Event()
        self._scratch = tempfile.TemporaryDirectory(prefix="mesbench-", ignore_cleanup_errors=True)
        self.folder = Path(self._scratch.name)
        self._output = self.folder / output_name
        self._process: subprocess.Popen[bytes] | None = None
        self.seconds = 0.0  # that the last request took
        self.peak_bytes = 0  # of all its processes together, since the start
        self.counts_cpu = False  # that takes some milliseconds
        self.cpu_seconds = 0.0  # since the start, when last measured

    @property
    def is_running(self) -> bool:
        return self._process is not None

    def start(
        self, variables: Mapping[str, str] = {}, python: str = "", cwd: str | None = None, lend: bool = False
    ) -> None:
        """`python` is another environment's interpreter. It runs its own mesbench, unless we `lend` it this one."""
        self.peak_bytes = 0
        self._output.touch()
        self._errors = (self.folder / "stderr").open("ab", buffering=0)
        self._cut_errors(0)
        run = [python or sys.executable, "-P", "-u", "-m"]
        root = [*run, "mesbench.runtime.process_tree"]
        if lend:  # with -E, so that no PYTHONPATH hides that environment's packages
            root = [sys.executable, "-P", str(_PACKAGE / "runtime" / "process_tree.py")]
            run = [python, "-E", "-P", "-u", "-c", _LENDING, str(_PACKAGE / "__init__.py")]
        mark = new_mark()
        self._process = subprocess.Popen(
            [*root, str(os.getpid()), mark, *run, self._module, str(self._output)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            cwd=cwd,
            env={**_environment(not python), **variables},
            # Ctrl-C is ours to handle, and must not look like a crash. Each system heeds one of these two.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._tree = ProcessTree(psutil.Process(self._process.pid), mark)
        self._arrivals: queue.SimpleQueue[_Arrival] = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(self._process, self._arrivals), daemon=True).start()

    def ask(
        self,
        request: object,
        seconds: float,
        most_bytes: float = math.inf,
        follower: Follower | None = None,
        unmeasured_seconds: float = 0.0,
        grace: float = 0.0,
    ) -> Any:
        """The reply. Without one, this stops the child and raises Ended: `crashed`, `timeout` or `memory`.

        Measuring memory costs time, so it can be put off for the first `unmeasured_seconds`. A child that is still
        busy at the end of its time gets `grace` more seconds of CPU, however long a crowded machine takes to give them.
        """
        assert self._process
        assert self._process.stdin
        started = time.perf_counter()
        with suppress(OSError):  # a dead process shows in the reply
            send(request, self._process.stdin)
        try:
            return self._reply(started, seconds, most_bytes, follower, unmeasured_seconds, grace)
        except Ended:
            self.stop()
            raise

    def _reply(
        self,
        started: float,
        limit: float,
        most_bytes: float,
        follower: Follower | None,
        unmeasured_seconds: float,
        grace: float,
    ) -> Any:
        seconds = limit
        most_cpu = math.inf
        idle_looks = 0
        quickest = follower.quickest_poll if follower else POLL_SECONDS
        self.seconds = checked = 0.0
        while not self._cancel.is_set():
            poll = min(POLL_SECONDS, max(quickest, _POLL_SHARE * self.seconds), started + seconds - time.perf_counter())
            arrival = self._next_arrival(max(0.0, poll))
            if follower:
                follower.note_sizes()  # before the clock is read, so that nothing is dated too early
            self.seconds = (arrival[0] if arrival else time.perf_counter()) - started
            is_late = self.seconds >= seconds
            if follower:
                follower.read(min(self.seconds, seconds), is_last=is_late or bool(arrival))
            if arrival and isinstance(arrival[1], Ended):
                raise arrival[1]
            if arrival:
                return arrival[1]
            if is_late or self.seconds - checked >= POLL_SECONDS:
                checked = self.seconds
                self._cut_floods()
                if self.seconds >= unmeasured_seconds and self.measure() > most_bytes:
                    raise over_memory(most_bytes)
            if is_late and grace and (used := self._tree.cpu_seconds()) < most_cpu and idle_looks < _IDLE_LOOKS:
                idle_looks = 0 if self._tree.is_busy() else idle_looks + 1
                most_cpu = min(most_cpu, used + grace)
                seconds = self.seconds + POLL_SECONDS
            elif is_late:
                raise Ended("timeout", f"no answer within {limit:g} s")
        raise KeyboardInterrupt

    def _next_arrival(self, seconds: float) -> _Arrival | None:
        with suppress(queue.Empty):
            return self._arrivals.get(timeout=seconds)
        return None

    def measure(self) -> int:
        """The memory of all its processes. Brings `peak_bytes` and `cpu_seconds` up to date."""
        if not self._process:
            return 0
        total = self._tree.memory_bytes()
        self.peak_bytes = max(self.peak_bytes, total)
        if self.counts_cpu:
            self.cpu_seconds = self._tree.cpu_seconds()
        return total

    def output(self) -> str:
        """The start of what it has printed."""
        return read_log(self._output, _LOG_BYTES)

    def take_errors(self) -> str:
        """What it has written to standard error since this was last called."""
        text = read_log(self.folder / "stderr")
        self._cut_errors(0)
        return text

    def _cut_floods(self) -> None:
        if size_of(self._output) > 2 * _LOG_BYTES:
            os.truncate(self._output, _LOG_BYTES)
        if size_of(self.folder / "stderr") > 2 * _LOG_BYTES:
            self._cut_errors(_LOG_BYTES)

    def _cut_errors(self, size: int) -> None:
        if not self._errors.closed:
            self._errors.truncate(size)
            self._errors.seek(size)  # on Windows the child does not append, but shares our position

    def require_room(self) -> None:
        """Raises OSError if the disk is full, or a file is at the limit of size, so that the child is not blamed."""
        longest = max(map(size_of, self.folder.iterdir()), default=0)
        with tempfile.TemporaryFile(dir=self.folder) as probe:
            probe.seek(longest)
            probe.write(b"x")

    def stop(self) -> None:
        """With every process that it started."""
        if not (process := self._process):
            return
        self._process = None
        self._tree.look()
        process.terminate()
        process.wait()
        self._tree.kill()  # a root that was killed, as it always is on Windows, has not done so
        with suppress(OSError):
            process.stdin.close()  # type: ignore[union-attr]
        self._errors.close()

    def close(self) -> None:
        self.stop()
        self._scratch.cleanup()


def over_memory(most_bytes: float) -> Ended:
    return Ended("memory", f"over the memory limit of {most_bytes / 1e6:,.0f} MB")


def describe_exit(code: int) -> str:
    if on_windows():  # no signals; a crash is a status such as 0xC0000005, which is known in hexadecimal
        return f"the process ended with exit code {f'0x{code:X}' if code >= 2**31 else code}"
    with suppress(ValueError):
        return f"the process was killed by {signal.Signals(code - 128 if code > 0 else -code).name}"
    return f"the process ended with exit code {code}"


def _listen(process: "subprocess.Popen[bytes]", arrivals: queue.SimpleQueue[_Arrival]) -> None:
    with cast(BufferedReader, process.stdout) as stream:
        try:
            while stream.peek():
                arrivals.put((time.perf_counter(), pickle.load(stream)))
            arrivals.put((time.perf_counter(), Ended("crashed", describe_exit(process.wait()))))
        except Exception as error:  # unpickling can raise anything
            arrivals.put((time.perf_counter(), Ended("crashed", f"the process sent an unreadable reply ({error})")))


def _environment(own_python: bool) -> dict[str, str]:
    # Redirected output would use a code page, and a log that holds θ would end a Python program.
    environment = {**os.environ, "PYTHONIOENCODING": "utf-8:backslashreplace"}
    root = _PACKAGE.parent
    if own_python and root.name not in ("site-packages", "dist-packages"):
        # The child must import this same mesbench, even from a checkout that is not installed.
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(root)]))
    return environment
