"""A solver as a user names it: `highs,presolve=off`, or a command with `{mps}` and `{solution}`."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

from mesbench.problem.choices import MODEL_PLACEHOLDERS, SOLVER_PACKAGES
from mesbench.problem.errors import InputError, suggestion
from mesbench.runtime.pyomo_import import import_pyomo
from mesbench.runtime.shell import runnable_words, split_words

if TYPE_CHECKING:
    from mesbench.solvers.backend import Backend


class _Known(NamedTuple):
    backend: str  # the class, in the module of this package that is named after the solver
    program: str = ""  # by which a user's command is seen to run it


# Any other name goes through Pyomo.
KNOWN = {
    "highs": _Known("Highs"),
    "gurobi": _Known("Gurobi"),
    "scip": _Known("Scip"),
    "cbc": _Known("Cbc", program="cbc"),
    "glpk": _Known("Glpk", program="glpsol"),
}


@dataclass(frozen=True)
class Solver:
    name: str  # or a whole command line
    options: tuple[tuple[str, str], ...] = ()  # by the solver's own names; a flag's value is empty
    is_command: bool = False
    python: str = ""  # the interpreter of another environment, which has the solver's package
    is_steered: bool = False  # whether a command of a solver that we know gets our options too

    @classmethod
    def named(cls, text: str) -> Self:
        """`NAME[,option=value…]`. The options are checked when the solver is loaded."""
        name, *settings = (word.strip() for word in text.split(","))
        if "/" in name:
            raise InputError(f"{name!r} is no solver; leave out the formulation, as in {name.rpartition('/')[2]}")
        if name not in KNOWN:
            _require_known_to_pyomo(name)
        options: dict[str, str] = {}
        for setting in settings:
            option, equals, value = (word.strip() for word in setting.partition("="))
            if not re.fullmatch(r"[A-Za-z][\w/. -]*", option) or (equals and not value):
                raise InputError(f"{text}: {setting!r} should be an option and its value, as in presolve=off")
            if option.lower() in map(str.lower, options):
                raise InputError(f"{text}: the option {option} is given twice")
            options[option] = value
        return cls(name, tuple(options.items()))

    @classmethod
    def command(cls, line: str) -> Self:
        """As `fuzz` runs it, with our options too. A candidate's command runs as typed."""
        if sum(word in line for word in MODEL_PLACEHOLDERS) != 1 or "{solution}" not in line:
            raise InputError("--command: put {mps} or {lp} where the model's path goes, and {solution} for the output")
        if not any(mark in word for word in runnable_words(line)[1:] for mark in MODEL_PLACEHOLDERS):
            raise InputError("--command: name the program first")
        return cls(line, is_command=True, is_steered=True)

    def __str__(self) -> str:
        return ",".join([self.name, *(f"{name}={value}" if value else name for name, value in self.options)])

    @property
    def as_arguments(self) -> list[str]:
        return ["--command", self.name] if self.is_command else [str(self)]

    @property
    def is_embedded(self) -> bool:
        """Whether it is a Python package that we call directly."""
        return not self.is_command and self.name in SOLVER_PACKAGES

    @property
    def program(self) -> str:
        """Of a command."""
        return Path(split_words(self.name)[0]).stem.lower()

    @property
    def family(self) -> str | None:
        """The known solver behind a name such as `appsi_highs`, or behind a command."""
        if self.is_command:
            return next((name for name, known in KNOWN.items() if known.program == self.program), None)
        return next((word for word in self.name.split("_") if word in KNOWN), None)

    def load(self) -> Backend:
        """Raises SolverUnavailable if it is not installed, and InputError for an option that it does not take."""
        return _loaded(self, os.environ.get("PATH"))


@cache
def _loaded(solver: Solver, path: str | None) -> Backend:
    """Once for each search path of programs."""
    known = _class_of(solver.family) if solver.family else None
    if solver.is_command:
        return _program(solver, known)
    if known and solver.name in KNOWN:
        backend = known()
    else:
        import_pyomo()
        from mesbench.solvers.through_pyomo import ThroughPyomo

        backend = ThroughPyomo(solver.name, known)
    backend.require_options(dict(solver.options))
    return backend


def _program(solver: Solver, known: type[Backend] | None) -> Backend:
    from mesbench.solvers.executables import EXECUTABLES
    from mesbench.solvers.program import Program

    words = split_words(solver.name)
    as_typed = known if known and issubclass(known, Program) else Program
    if solver.is_steered and (steered := EXECUTABLES.get(solver.program, as_typed)(words)).steer():
        return steered
    return as_typed(words)


def _class_of(name: str) -> type[Backend]:
    return getattr(import_module(f"mesbench.solvers.{name}"), KNOWN[name].backend)


def _require_known_to_pyomo(name: str) -> None:
    import_pyomo()
    from pyomo.environ import SolverFactory

    names = [known for known in SolverFactory if not known.startswith("_")]
    if name not in names:
        advice = suggestion(name, [*KNOWN, *names]) or f"; choose from {', '.join(KNOWN)}, or any that Pyomo knows"
        raise InputError(f"unknown solver {name!r}{advice}")
