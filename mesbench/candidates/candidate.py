"""An implementation under test, and what one call of it gave."""

import os
import re
import sys
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from mesbench.candidates.shell import find_program, nestable, on_windows, split_words
from mesbench.problem.answer import Answer
from mesbench.problem.choices import METHODS, READY_CANDIDATES, SOLVERS
from mesbench.problem.errors import InputError, require_choice, suggestion

PLACEHOLDER = "{instance}"


@dataclass(frozen=True)
class Candidate:
    kind: str  # builtin, function or command
    name: str
    folder: str = field(default_factory=os.getcwd)
    search_path: tuple[str, ...] = field(default_factory=lambda: tuple(sys.path))
    python: str = ""  # another environment's interpreter
    environment: str = ""  # `old` or `new`, where the two take turns

    @classmethod
    def named(cls, name: str) -> Self:
        """`METHOD/SOLVER`, a ready candidate's name, `module:function` or `path/to/file.py:function`."""
        if name in READY_CANDIDATES or re.fullmatch(r"(.+\.py|[\w.]+):[\w.]+", name):
            return cls("function", name)
        method, slash, solver = name.partition("/")
        if not slash or "." in name or ":" in name:
            forms = f"module:function, METHOD/SOLVER such as paper/highs, or one of {', '.join(READY_CANDIDATES)}"
            raise InputError(f"{name!r} is no candidate{suggestion(name, READY_CANDIDATES) or f': give {forms}'}")
        require_choice("method", method, METHODS)
        require_choice("solver", solver, SOLVERS)
        return cls("builtin", name)

    @classmethod
    def command(cls, line: str) -> Self:
        candidate = cls("command", line)
        try:
            words = candidate.words
        except ValueError as error:
            raise InputError(f"--command: {error}") from None
        if PLACEHOLDER not in line:
            raise InputError(f"--command: put {PLACEHOLDER} where the instance's path goes")
        if {"|", "<", ">", "&&", ";"} & set(words):
            shell = 'cmd /c "…"' if on_windows() else "sh -c '…'"
            raise InputError(f"--command runs without a shell; for pipes, use {shell}")
        if find_program(words[0]) is None:
            raise InputError(f"--command: the program {words[0]!r} was not found, or is not executable")
        return candidate

    @property
    def target(self) -> str:
        """A function's module and name."""
        return READY_CANDIDATES.get(self.name, self.name)

    @property
    def variables(self) -> dict[str, str]:
        """What activating its environment would set."""
        if not self.python:
            return {}
        return {"PATH": os.pathsep.join([os.path.dirname(self.python), os.environ.get("PATH", "")])}

    @property
    def words(self) -> list[str]:
        return split_words(self.name)

    @property
    def as_arguments(self) -> list[str]:
        return ["--command", nestable(self.name)] if self.kind == "command" else [self.name]


class Incumbent(NamedTuple):
    seconds: float  # from the start of the call, by the caller's clock
    answer: Answer


@dataclass(frozen=True)
class Call:
    """`ending` is `answered`, `raised`, `nonsense`, `crashed`, `timeout`, `memory`, `flooded` or `unavailable`."""

    ending: str
    answer: Answer | None = None
    detail: str = ""
    seconds: float = 0.0
    peak_bytes: int = 0
    incumbents: tuple[Incumbent, ...] = ()
    cpu_seconds: float | None = None
