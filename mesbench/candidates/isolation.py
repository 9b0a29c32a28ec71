"""Calling a candidate in a process of its own, under an outside clock and a memory limit."""

import json
import math
import os
import pickle
import queue
import re
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Self

from pydantic_core import to_json

from mesbench.candidates.candidate import MODEL_FILE, Call, Candidate
from mesbench.candidates.watcher import Watcher
from mesbench.files.incumbents import FILE_VARIABLE
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance
from mesbench.runtime.kept import LOAD_SECONDS, describe_exit, memory_of, start_kept, stop_kept
from mesbench.runtime.logs import read_log, require_room

if TYPE_CHECKING:
    from mesbench.solvers.matrix.formulation import Formulation

_COMPILE_SECONDS = 900  # for our engine, on its first use
_POLL_SECONDS = 0.04
_QUICKEST_POLL = 0.002
_POLL_SHARE = 0.01  # an incumbent is seen this late: in seconds, or as a share of its time
_LOG_BYTES = 1_000_000
_OUT_OF_MEMORY = re.compile(r"out ?of ?memory|bad_alloc|MemoryError|memory allocation of", re.IGNORECASE)


class Isolated:
    """The process is kept between calls, and started again after a crash or a limit."""

    def __init__(
        self,
        candidate: Candidate,
        time_limit: float,
        memory_limit: float = math.inf,
        own_time_limit: float | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        """`own_time_limit` is made known to the candidate, so that it can stop in time to report a gap."""
        self.candidate = candidate
        self.time_limit = time_limit
        self._memory_limit = memory_limit
        self._own_time_limit = own_time_limit
        self._cancel = cancel or threading.Event()
        self._scratch = tempfile.TemporaryDirectory(prefix="mesbench-", ignore_cleanup_errors=True)
        self._folder = Path(self._scratch.name)
        self._process: subprocess.Popen[str] | None = None
        self._peak = 0
        self.leaves_out: frozenset[str] = frozenset()
        self.size_limit: dict[str, int] = {}
        self.solver: dict[str, Any] | None = None  # its name, version, options and description, once started
        self.modules: dict[str, str] = {}  # the file of each module that loading a function imported
        self.memory_cap = math.inf  # a second limit, which may change from call to call
        self.has_compiled = False  # whether it had to wait for our engine to be compiled
        self.counts_cpu = False  # in each call; that takes some milliseconds
        self.cpu_seconds = 0.0  # since the process started, when last measured

    def another(self) -> "Isolated":
        """The same candidate in a second process. `cancel` on either ends the calls of both."""
        return Isolated(self.candidate, self.time_limit, self._memory_limit, self._own_time_limit, self._cancel)

    def cancel(self) -> None:
        """Make a call on another thread, and every later one, raise KeyboardInterrupt."""
        self._cancel.set()

    @property
    def _most_memory(self) -> float:
        return min(self._memory_limit, self.memory_cap)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._scratch.cleanup()

    def start(self) -> Call | None:
        """Load the candidate if need be. Returns what went wrong; raises InputError if it does not exist."""
        if self._process:
            return None
        self._peak = 0
        (self._folder / "stdout").touch()
        self._errors = (self._folder / "stderr").open("ab", buffering=0)
        self._cut_errors(0)
        self._process, self._family = start_kept(
            "mesbench.candidates.host",
            self._folder,
            self.candidate.variables | {FILE_VARIABLE: str(self._folder / "incumbents")},
            "" if self.candidate.kind in ("command", "program") else self.candidate.python,
            stderr=self._errors,
            encoding="utf-8",
            cwd=self.candidate.folder if os.path.isdir(self.candidate.folder) else None,
        )
        self._replies: queue.Queue[tuple[float, str]] = queue.Queue()
        threading.Thread(target=_read, args=(self._process.stdout, self._replies), daemon=True).start()
        self._send({"candidate": self.candidate.for_host, "time_limit": self._own_time_limit})
        _, reply = self._receive(LOAD_SECONDS)
        if reply["ending"] == "compiling":
            limits = self._memory_limit, self.memory_cap
            self._memory_limit = self.memory_cap = math.inf
            _, reply = self._receive(_COMPILE_SECONDS)
            self._memory_limit, self.memory_cap = limits
            if reply["ending"] == "ready" and not self.has_compiled:  # start afresh, without the compiler's memory
                self.has_compiled = True
                self.stop()
                return self.start()
        if reply["ending"] == "ready":
            self.leaves_out = frozenset(reply["leaves_out"])
            self.size_limit = reply["size_limit"]
            self.solver = reply.get("solver")
            self.modules = reply.get("modules", {})
            return None
        self.stop()
        if reply["ending"] == "missing":
            raise InputError(f"{self.candidate.name}: {reply['detail']}")
        require_room(self._folder)
        prefix = "" if reply["ending"] == "unavailable" else "while loading: "
        return Call(reply["ending"], detail=prefix + _detail(reply), peak_bytes=self._peak)

    def call(self, instance: Instance) -> Call:
        return self._request(instance, {})

    def formulate(self, instance: Instance) -> tuple[Call, "Formulation | None"]:
        """The model of a candidate that has a formulation, unsolved."""
        call = self._request(instance, {"model": True})
        return call, pickle.loads((self._folder / MODEL_FILE).read_bytes()) if call.ending == "answered" else None

    def _request(self, instance: Instance, request: dict[str, Any]) -> Call:
        if trouble := self.start():
            return trouble
        (self._folder / "instance.json").write_bytes(self._encoded(instance))
        watcher = Watcher(self._folder / "incumbents", self._folder / "command-output")
        self._send(request)
        started, reply = self._receive(LOAD_SECONDS)
        ended = started
        cpu_seconds = None
        if reply["ending"] == "loaded":
            before = self._used() if self.counts_cpu else None
            started = time.perf_counter()
            self._send({})
            ended, reply = self._receive(self.time_limit, watcher, started)
            cpu_seconds = None if before is None else self._used() - before
        if reply["ending"] in ("crashed", "nonsense", "raised"):
            require_room(self._folder)
        peak = max(self._peak, reply.get("peak_bytes", 0))
        if reply["ending"] == "answered" and peak > self._most_memory:
            reply = self._over_memory()
            self.stop()  # its high-water mark would count against the next call too
        answer = Answer.from_dict(reply["answer"]) if "answer" in reply else None
        detail = _detail(reply)
        if reply["ending"] == "crashed" and (last_words := self._last_words()):
            if _OUT_OF_MEMORY.search(last_words):
                reply["ending"] = "memory"
            detail += f": {last_words}"
        extras = reply.get("numbers", {}), reply.get("gurobi", False)
        return Call(reply["ending"], answer, detail, ended - started, peak, watcher.incumbents, cpu_seconds, *extras)

    def chatter(self) -> str:
        """The start of what the candidate has printed to standard output, besides an answer."""
        with suppress(OSError):
            return read_log(self._folder / "stdout", _LOG_BYTES)[:200].strip()
        return ""

    def stop(self) -> None:
        if process := self._process:
            self._process = None
            stop_kept(process, self._family)
            self._errors.close()

    def _encoded(self, instance: Instance) -> bytes:
        """A program's own parser may count on the usual spacing, and the faster encoder refuses some names."""
        if self.candidate.kind == "command" or instance.metadata or not (instance.name or "").isascii():
            return json.dumps(instance.to_dict()).encode()
        return to_json(instance.to_dict())

    def _send(self, message: dict[str, Any]) -> None:
        assert self._process
        assert self._process.stdin
        with suppress(OSError):  # a dead process shows in the next reply
            print(json.dumps(message), file=self._process.stdin, flush=True)

    def _receive(
        self, seconds: float, watcher: Watcher | None = None, started: float | None = None
    ) -> tuple[float, dict[str, Any]]:
        """The next reply and its time of arrival; or, after stopping the process, why there was none."""
        assert self._process
        process = self._process
        watcher = watcher or Watcher()
        quickest = _QUICKEST_POLL if started and self._own_time_limit else _POLL_SECONDS  # only a race times incumbents
        arrival = measured = started = started or time.perf_counter()
        while not self._cancel.is_set():
            poll = min(_POLL_SECONDS, max(quickest, _POLL_SHARE * (arrival - started)))
            try:
                arrival, line = self._replies.get(timeout=max(0.0, min(poll, started + seconds - time.perf_counter())))
                sizes = watcher.sizes()
            except queue.Empty:
                sizes = watcher.sizes()
                arrival = time.perf_counter()
                line = None
            late = arrival >= started + seconds
            watcher.take(sizes, min(arrival - started, seconds), ended=late or line is not None)
            if due := late or arrival - measured >= _POLL_SECONDS:
                measured = arrival
            if watcher.trouble:
                reply = watcher.trouble
            elif line:
                return arrival, json.loads(line)
            elif line is not None:
                reply = {"ending": "crashed", "detail": describe_exit(process.wait())}
            elif due and self._measure() > self._most_memory:
                reply = self._over_memory()
            elif late:
                reply = {"ending": "timeout", "detail": f"no answer within {seconds:g} s"}
            else:
                continue
            self.stop()
            return arrival, reply
        raise KeyboardInterrupt

    def _used(self) -> float:
        if self._process:
            self._measure()
        return self.cpu_seconds

    def _over_memory(self) -> dict[str, Any]:
        return {"ending": "memory", "detail": f"over the memory limit of {self._most_memory / 1e6:,.0f} MB"}

    def _measure(self) -> int:
        """The memory of all the candidate's processes. Also keeps a flood of output off the disk."""
        total = memory_of(self._family)
        if (self._folder / "stdout").stat().st_size > 2 * _LOG_BYTES:
            os.truncate(self._folder / "stdout", _LOG_BYTES)
        if (self._folder / "stderr").stat().st_size > 2 * _LOG_BYTES:
            self._cut_errors(_LOG_BYTES)
        self._peak = max(self._peak, total)
        if self.counts_cpu:
            self.cpu_seconds = self._family.cpu_seconds()
        return total

    def _cut_errors(self, size: int) -> None:
        if not self._errors.closed:
            self._errors.truncate(size)
            self._errors.seek(size)  # on Windows the candidate does not append, but shares our position

    def _last_words(self) -> str:
        lines = read_log(self._folder / "stderr").strip().splitlines()
        self._cut_errors(0)
        telling = [line for line in lines if _OUT_OF_MEMORY.search(line)]
        if any(line.startswith(("Fatal Python error", "Windows fatal exception")) for line in lines):
            telling += [line for line in lines if line.startswith("  File ") and " in " in line]
        return next(iter(telling + lines[-1:]), "").strip()[:300]


def _detail(reply: dict[str, Any]) -> str:
    """An error may quote undecodable bytes as lone surrogates, which no report could be written with."""
    return reply.get("detail", "").encode("utf-8", "backslashreplace").decode("utf-8")


def _read(stream: IO[str], replies: queue.Queue[tuple[float, str]]) -> None:
    with stream:
        for line in stream:
            replies.put((time.perf_counter(), line))
    replies.put((time.perf_counter(), ""))
