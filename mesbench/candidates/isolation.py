"""Calling a candidate in a process of its own, and reading its incumbents as it writes them."""

import json
import math
import os
import re
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic_core import to_json

from mesbench.candidates.candidate import INSTANCE_FILE, OUTPUT_FILE, Call, Candidate, Incumbent
from mesbench.files.incumbents import FILE_VARIABLE, incumbent_in
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance
from mesbench.runtime.child import LOAD_SECONDS, POLL_SECONDS, Child, over_memory
from mesbench.runtime.conversation import Ended
from mesbench.runtime.logs import size_of

if TYPE_CHECKING:
    from mesbench.solvers.matrix.formulation import Formulation

MAX_INCUMBENTS = 10_000
_BYTES_AT_ONCE = 4_000_000  # also the longest line
_COMPILE_SECONDS = 900  # for our engine, on its first use
_POLL_IN_A_RACE = 0.002  # only a race times incumbents
_OUT_OF_MEMORY = re.compile(r"out ?of ?memory|bad_alloc|MemoryError|memory allocation of", re.IGNORECASE)

_Reply = dict[str, Any]


class Isolated:
    """The process is kept between calls, and started again after a crash or a limit."""

    def __init__(
        self,
        candidate: Candidate,
        time_limit: float,
        memory_limit: float = math.inf,
        own_time_limit: float | None = None,
        cancel: threading.Event | None = None,
        counts_cpu: bool = False,
    ) -> None:
        """`own_time_limit` is made known to the candidate, so that it can stop in time to report a gap."""
        self.candidate = candidate
        self.time_limit = time_limit
        self._memory_limit = memory_limit
        self._own_time_limit = own_time_limit
        self._cancel = cancel or threading.Event()
        self._child = Child("mesbench.candidates.host", "stdout", self._cancel)
        self._child.counts_cpu = counts_cpu
        self._incumbents = self._child.folder / "incumbents"
        self.leaves_out: frozenset[str] = frozenset()
        self.size_limit: dict[str, int] = {}
        self.solver: dict[str, Any] | None = None  # its name, version, options and description, once started
        self.modules: dict[str, str] = {}  # the file of each module that loading a function imported
        self.memory_cap = math.inf  # a second limit, which may change from call to call
        self.has_compiled = False  # whether it had to wait for our engine to be compiled

    def another(self) -> "Isolated":
        """The same candidate in a second process. `cancel` on either ends the calls of both."""
        return Isolated(self.candidate, self.time_limit, self._memory_limit, self._own_time_limit, self._cancel)

    def cancel(self) -> None:
        """Make a call on another thread, and every later one, raise KeyboardInterrupt."""
        self._cancel.set()

    @property
    def cpu_seconds(self) -> float:
        """Since the process started, when last measured."""
        return self._child.cpu_seconds

    @property
    def _most_memory(self) -> float:
        return min(self._memory_limit, self.memory_cap)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._child.close()

    def start(self) -> Call | None:
        """Load the candidate if need be. Returns what went wrong; raises InputError if it does not exist."""
        if self._child.is_running:
            return None
        self._child.start(
            self.candidate.variables | {FILE_VARIABLE: str(self._incumbents)},
            python="" if self.candidate.kind in ("command", "program") else self.candidate.python,
            cwd=self.candidate.folder if os.path.isdir(self.candidate.folder) else None,
        )
        reply = self._ask((self.candidate, self._own_time_limit), LOAD_SECONDS, self._most_memory)
        if reply["ending"] == "uncompiled":
            reply = self._ask("compile", _COMPILE_SECONDS, math.inf)
            if reply["ending"] == "ready" and not self.has_compiled:  # start afresh, without the compiler's memory
                self.has_compiled = True
                self.stop()
                return self.start()
        if reply["ending"] == "ready":
            self.leaves_out = frozenset(reply["leaves_out"])
            self.size_limit = reply["size_limit"]
            self.solver = reply["solver"]
            self.modules = reply["modules"]
            return None
        self.stop()
        if reply["ending"] == "missing":
            raise InputError(f"{self.candidate.name}: {reply['detail']}")
        self._child.require_room()
        prefix = "" if reply["ending"] == "unavailable" else "while loading: "
        return Call(reply["ending"], detail=prefix + _detail(reply), peak_bytes=self._child.peak_bytes)

    def call(self, instance: Instance) -> Call:
        """Raises InputError if the candidate's model cannot be read whole."""
        return self._request("solve", instance)[0]

    def formulate(self, instance: Instance) -> tuple[Call, "Formulation | None"]:
        """The model of a candidate that has a formulation, unsolved."""
        return self._request("formulate", instance)

    def chatter(self) -> str:
        """The start of what the candidate has printed to standard output, besides an answer."""
        with suppress(OSError):
            return self._child.output()[:200].strip()
        return ""

    def stop(self) -> None:
        self._child.stop()

    def _request(self, task: str, instance: Instance) -> tuple[Call, "Formulation | None"]:
        if trouble := self.start():
            return trouble, None
        child = self._child
        (child.folder / INSTANCE_FILE).write_bytes(self._encoded(instance))
        poll = _POLL_IN_A_RACE if self._own_time_limit else POLL_SECONDS
        reader = IncumbentReader([self._incumbents, child.folder / OUTPUT_FILE], poll)
        reply = self._ask(task, LOAD_SECONDS, self._most_memory)
        seconds = 0.0
        cpu_seconds = None
        if reply["ending"] == "loaded":
            before = self._cpu_seconds_now() if child.counts_cpu else None
            reply = self._ask("go", self.time_limit, self._most_memory, reader)
            seconds = child.seconds
            cpu_seconds = None if before is None else self._cpu_seconds_now() - before
        if reply["ending"] == "refused":
            raise InputError(f"{self.candidate.name}: {_detail(reply)}")
        if reply["ending"] in ("crashed", "nonsense", "raised"):
            child.require_room()
        peak = max(child.peak_bytes, reply.get("peak_bytes", 0))
        if reply["ending"] == "answered" and peak > self._most_memory:
            reply = over_memory(self._most_memory).as_reply()
            self.stop()  # its high-water mark would count against the next call too
        if reply["ending"] == "crashed" and (last_words := _last_words(child.take_errors())):
            ending = "memory" if _OUT_OF_MEMORY.search(last_words) else "crashed"
            reply |= {"ending": ending, "detail": f"{reply['detail']}: {last_words}"}
        call = Call(
            reply["ending"],
            Answer.from_dict(reply["answer"]) if "answer" in reply else None,
            _detail(reply),
            seconds,
            peak,
            reader.incumbents,
            cpu_seconds,
            reply.get("numbers", {}),
            reply.get("gurobi", False),
        )
        return call, reply.get("model")

    def _ask(
        self, request: object, seconds: float, most_bytes: float, reader: "IncumbentReader | None" = None
    ) -> _Reply:
        try:
            return self._child.ask(request, seconds, most_bytes, reader)
        except Ended as ended:
            return ended.as_reply()

    def _cpu_seconds_now(self) -> float:
        self._child.measure()
        return self._child.cpu_seconds

    def _encoded(self, instance: Instance) -> bytes:
        """A program's own parser may count on the usual spacing, and the faster encoder refuses some names."""
        if self.candidate.kind == "command" or instance.metadata or not (instance.name or "").isascii():
            return json.dumps(instance.to_dict()).encode()
        return to_json(instance.to_dict())


def _last_words(errors: str) -> str:
    lines = errors.strip().splitlines()
    telling = [line for line in lines if _OUT_OF_MEMORY.search(line)]
    if any(line.startswith(("Fatal Python error", "Windows fatal exception")) for line in lines):
        telling += [line for line in lines if line.startswith("  File ") and " in " in line]
    return next(iter(telling + lines[-1:]), "").strip()[:300]


def _detail(reply: _Reply) -> str:
    """An error may quote undecodable bytes as lone surrogates, which no report could be written with."""
    return reply.get("detail", "").encode("utf-8", "backslashreplace").decode("utf-8")


class IncumbentReader:
    """Empties some files, and follows them during one call."""

    def __init__(self, paths: list[Path], quickest_poll: float = POLL_SECONDS) -> None:
        self.quickest_poll = quickest_poll
        self._sizes = dict.fromkeys(paths, 0)
        self._read = dict.fromkeys(paths, 0)
        self._unfinished = dict.fromkeys(paths, b"")
        self._seen: dict[Answer, float] = {}
        for path in paths:
            if size_of(path):
                os.truncate(path, 0)

    @property
    def incumbents(self) -> tuple[Incumbent, ...]:
        return tuple(Incumbent(seconds, answer) for answer, seconds in self._seen.items())

    def note_sizes(self) -> None:
        self._sizes = {path: size_of(path) for path in self._sizes}

    def read(self, seconds: float, is_last: bool) -> None:
        """Before the last time, a flood of output is read a piece at a time. Raises Ended for a bad report."""
        for path, size in self._sizes.items():
            while self._read[path] < size:
                with path.open("rb") as file:
                    file.seek(self._read[path])
                    wanted = min(size - self._read[path], _BYTES_AT_ONCE)
                    data = file.read(wanted).replace(b"\0", b"")  # ASCII in UTF-16, as PowerShell writes it
                self._read[path] += wanted
                lines, _, rest = (self._unfinished[path] + data).rpartition(b"\n")
                self._unfinished[path] = rest[-_BYTES_AT_ONCE:]
                self._enter(lines, seconds)
                if not is_last:
                    break
            if is_last:
                self._enter(self._unfinished[path], seconds)

    def _enter(self, lines: bytes, seconds: float) -> None:
        if b'"incumbent"' not in lines:
            return
        for found in filter(None, map(incumbent_in, dict.fromkeys(lines.decode("ascii", "ignore").splitlines()))):
            try:
                if found["placement"] is None:
                    raise InputError("placement: missing")
                self._seen.setdefault(Answer.from_dict(found | {"status": "feasible"}), seconds)
            except InputError as error:
                raise Ended("nonsense", f"an incumbent makes no sense: {error}") from None
            if len(self._seen) > MAX_INCUMBENTS:
                raise Ended("flooded", f"over the limit of {MAX_INCUMBENTS:,} incumbents")
