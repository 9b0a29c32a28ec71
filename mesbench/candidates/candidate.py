"""An implementation under test, and what one call of it gave."""

import os
import re
import sys
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from mesbench.problem.answer import Answer
from mesbench.problem.choices import FORMULATIONS, MODEL_PLACEHOLDERS, READY_CANDIDATES
from mesbench.problem.errors import InputError, require_choice, suggestion
from mesbench.runtime.shell import runnable_words, split_words
from mesbench.solvers.choice import KNOWN, Solver

PLACEHOLDER = "{instance}"
INSTANCE_FILE = "instance.json"  # in the host's scratch folder
OUTPUT_FILE = "command-output"
_FUNCTION = r"(.+\.py|[\w.]+):[\w.]+"


@dataclass(frozen=True)
class Candidate:
    kind: str  # function, command, builtin for a formulation on a named solver, or program for one on a command
    name: str
    folder: str = field(default_factory=os.getcwd)
    search_path: tuple[str, ...] = field(default_factory=lambda: tuple(sys.path))
    python: str = ""  # another environment's interpreter
    environment: str = ""  # `old` or `new`, where the two take turns
    label: str = ""  # what reports call it
    given_model: str = ""  # a program's formulation

    @classmethod
    def named(cls, name: str) -> Self:
        """`FORMULATION/SOLVER[,option=value…]`, a ready candidate, or a function; each perhaps after `LABEL=`."""
        labelled = re.fullmatch(r"([^=/\\:,]+)=(.+)", name)
        if labelled and not os.path.isfile(name.rpartition(":")[0]):
            return replace(cls.named(labelled[2]), label=labelled[1].strip())
        if name in READY_CANDIDATES or re.fullmatch(_FUNCTION, name):
            return cls("function", name)
        if name.partition(",")[0] in KNOWN:
            raise InputError(f"{name!r} is a solver; put a formulation before it, as in compact/{name}")
        if not (parts := _split(name)):
            forms = f"module:function, FORMULATION/SOLVER such as paper/highs, or one of {', '.join(READY_CANDIDATES)}"
            raise InputError(f"{name!r} is no candidate{suggestion(name, READY_CANDIDATES) or f': give {forms}'}")
        _require_formulation(parts[0])
        Solver.named(parts[1])
        return cls("builtin", name)

    @classmethod
    def of_formulation(cls, text: str, solver: str) -> Self:
        """`[LABEL=]FORMULATION`, on this solver unless it names its own."""
        is_bare = re.fullmatch(_FUNCTION, text.partition("=")[2] or text) or "/" not in text
        return cls.named(f"{text}/{solver}" if is_bare else text)

    @classmethod
    def command(cls, line: str, formulation: str | None = None) -> Self:
        """A program that takes an instance; or a solver, which takes it as a model in this `formulation`."""
        if PLACEHOLDER not in line and any(word in line for word in (*MODEL_PLACEHOLDERS, "{solution}")):
            Solver.command(line)
            _require_formulation(formulation or "compact")
            return cls("program", line, given_model=formulation or "compact")
        if PLACEHOLDER not in line:
            raise InputError("--command: put {instance} where its path goes; or, for a solver, {mps} and {solution}")
        runnable_words(line)
        return cls("command", line)

    @property
    def shown(self) -> str:
        other_model = self.given_model not in ("", "compact")
        return self.label or (f"{self.given_model}: {self.name}" if other_model else self.name)

    @property
    def formulation(self) -> str:
        """That which its solver gets, if it has one."""
        return parts[0] if self.kind == "builtin" and (parts := _split(self.name)) else self.given_model

    @property
    def has_model(self) -> bool:
        """Whether one model stands for the whole problem. The engine's first stage does not."""
        return self.formulation not in ("", "exact")

    @property
    def has_own_model(self) -> bool:
        return ":" in self.formulation

    @property
    def solver(self) -> Solver | None:
        if self.kind == "program":
            return Solver(self.name, is_command=True)
        return Solver.named(self.name[len(self.formulation) + 1 :]) if self.kind == "builtin" else None

    @property
    def target(self) -> str:
        """The module and name of its function, or of that which builds its model."""
        return self.formulation if self.has_own_model else READY_CANDIDATES.get(self.name, self.name)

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
        if self.kind not in ("command", "program"):
            return [self.name]
        return ["--command", self.name, *(["--formulation", self.given_model] if self.given_model else [])]


def _split(name: str) -> tuple[str, str] | None:
    """The formulation, and the solver with its options. Both may hold slashes."""
    found = re.fullmatch(r"(.+?\.py:[\w.]+|[\w.]+:[\w.]+|[\w-]+)/([\w.]+\s*(?:,.*)?)", name)
    return (found[1], found[2]) if found and not found[2].endswith(".py") else None


def _require_formulation(name: str) -> None:
    if not re.fullmatch(_FUNCTION, name):
        require_choice("formulation", name, FORMULATIONS)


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
    numbers: dict[str, float] = field(default_factory=dict)  # the answer's own, such as a count of nodes
    loaded_gurobi: bool = False

    @property
    def answers(self) -> list[Answer]:
        """Its incumbents, and then its answer."""
        return [*(answer for _, answer in self.incumbents), *filter(None, [self.answer])]
