"""What we need of a solver, and what it may claim."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mesbench.problem.choices import SOLVER_PACKAGES
from mesbench.problem.errors import InputError, SolverUnavailable
from mesbench.problem.tolerance import is_closed
from mesbench.runtime.deadline import Deadline
from mesbench.runtime.logs import read_log
from mesbench.solvers.endings import Gap, cbc_ran_out_of_time
from mesbench.solvers.matrix.model import Matrix, Vector
from mesbench.solvers.matrix.writing import model_text

Options = Mapping[str, str]
LOG = "solver.log"
_NONE: Options = MappingProxyType({})


class Claimed(NamedTuple):
    """`status` is `optimal`, `infeasible`, `unbounded`, `stopped` at a limit, or `failed` by its own account.

    `feasible` is a solution that claims only its bound, as at a gap that was allowed.
    Seen from outside, it may also be `crashed`, `hung`, or `unlicensed` for a model of this size.
    """

    status: str
    objective: float | None = None
    bound: float | None = None
    point: Vector | None = None
    detail: str = ""  # in the solver's own words
    nodes: int | None = None
    seconds: float = 0.0

    def negated(self) -> "Claimed":
        objective, bound = (None if value is None else 0.0 - value for value in (self.objective, self.bound))
        return self._replace(objective=objective, bound=bound)

    def within(self, gap: Gap) -> "Claimed":
        """Solvers say `optimal` of any solution within the gap that they were allowed."""
        if self.status not in ("optimal", "feasible") or self.objective is None or gap == Gap():
            return self
        bounds = [bound for bound in (self.bound, gap.bound_below(self.objective)) if bound is not None]
        bound = max(bounds, default=None)
        is_proved = bound is not None and is_closed(self.objective, bound)
        return self._replace(status=self.status if is_proved else "feasible", bound=bound)


class Watch(NamedTuple):
    """Holds a run in our own process to a deadline and to Ctrl-C. A solver that heeds neither is left running."""

    deadline: Deadline
    columns: Sequence[int]
    improved: Callable[[Vector, float, float], None]  # of each better solution: those columns, objective and bound


class Job(NamedTuple):
    """One run. The model's file is in `folder`, and the log goes there."""

    matrix: Matrix
    options: Options
    seconds: float
    folder: Path
    file: str = "model.mps"
    watch: Watch | None = None

    def time_limit(self) -> float | None:
        """Seconds from now, so ask once the model is read. Raises OutOfTime."""
        seconds = self.watch.deadline.remaining() if self.watch else self.seconds
        return min(seconds, 1e9) if seconds < math.inf else None

    @property
    def model(self) -> Path:
        return self.folder / self.file

    @property
    def log(self) -> Path:
        return self.folder / LOG


class Traits(NamedTuple):
    """What we know of a solver's options. A release may lack some of them."""

    tolerance: float = 1e-5  # the widest of its own, which is usually that for whole numbers
    zero_gap: Options = _NONE
    strict: Options = _NONE  # a big-M multiplies the integrality tolerance, so it is as low as the solver handles well
    maximizing: Options = _NONE  # for a solver that does not take the direction from an MPS file
    seeds: Sequence[str] = ()
    variations: Sequence[Options] = ()  # each leaves the optimum as it is
    cures: Sequence[Sequence[Options]] = ()  # each list switches off a whole phase, and then its single parts


class Backend(ABC):
    traits = Traits()
    file = "model.mps"
    heeds_time_limit = True
    checks_options = True
    script_file: ClassVar[str] = "reproduce.py"
    name: str
    version: str

    @abstractmethod
    def refusal(self, option: str, value: str) -> str | None:
        """Why the solver does not take this option, if it does not."""

    @abstractmethod
    def reported(self, job: Job) -> Claimed:
        """Runs the solver, and takes it at its word."""

    def run(self, job: Job) -> Claimed:
        """What the solver claims, which is less than it says if it was told to stop. It is of the minimum."""
        started = time.perf_counter()
        claimed = self.reported(job)
        seconds = time.perf_counter() - started
        if job.matrix.maximized:
            claimed = claimed.negated()
        settings = self.settings(job.options)
        if claimed.status == "infeasible" and cbc_ran_out_of_time(read_log(job.log), settings, seconds):
            return Claimed("stopped", detail="time limit")
        return claimed.within(Gap.among(settings)) if job.matrix.integer.any() else claimed

    def settings(self, options: Options) -> list[tuple[str, str]]:
        """All that the solver is told, as far as we can see."""
        return list(options.items())

    @abstractmethod
    def script(self, options: Options) -> str:
        """A few lines that make the same run on the model's file, without mesbench."""

    def takes(self, options: Options) -> bool:
        return not any(self.refusal(*pair) for pair in options.items())

    @cached_property
    def seeds(self) -> list[str]:
        """This and the next two are the traits that the installed release has."""
        return [option for option in self.traits.seeds if self.takes({option: "1"})]

    @cached_property
    def variations(self) -> list[Options]:
        return list(filter(self.takes, self.traits.variations))

    @cached_property
    def cures(self) -> list[list[Options]]:
        return [list(filter(self.takes, phase)) for phase in self.traits.cures if self.takes(phase[0])]

    def strict_options(self, own: Options, presolve: bool = True) -> Options:
        """No gap and tight tolerances, unless the user's `own` say otherwise."""
        traits = self.traits
        return merged(traits.zero_gap, traits.strict, {} if presolve else traits.cures[0][0], own)

    def cured(self, options: Options, cure: Options) -> Options:
        return merged(options, cure)

    def summary(self, options: Options) -> dict[str, Any]:
        facts = {"name": self.name, "version": self.version, "options": dict(options)}
        return facts | {"gap_is_set": bool(self.traits.zero_gap), "description": self.described(options)}

    def described(self, options: Options) -> str:
        """Its name, its version and these options; and what we cannot vouch for."""
        parts = [f"{self.name} {self.version}" + (f" with {in_words(options)}" if options else "")]
        if not self.traits.zero_gap:
            parts.append("we do not know how to set its gap to 0, so it is the solver's default, or yours")
        if options and not self.checks_options:
            parts.append("it ignores unknown options, so these could not be checked")
        return "; ".join(parts)

    def require_options(self, options: Options) -> None:
        for option, value in options.items():
            if cause := self.refusal(option, value):
                raise InputError(f"{self.name} {self.version} {cause}")

    def job(self, matrix: Matrix, options: Options, seconds: float, folder: Path) -> Job:
        """Writes the model, and clears the last run's log."""
        job = Job(matrix, options, seconds, folder, self.file)
        job.model.unlink(missing_ok=True)  # some file systems wait for the disk when a file is overwritten
        job.model.write_bytes(model_text(matrix, self.file).encode())
        job.log.write_bytes(b"")
        return job


def merged(*layers: Options) -> dict[str, str]:
    """Later options replace earlier ones, in any letter case."""
    return dict({name.lower(): (name, value) for layer in layers for name, value in layer.items()}.values())


def in_words(options: Options) -> str:
    return ", ".join(f"{name}={value}" if value else name for name, value in options.items())


def typed(value: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(value)
    return {"true": True, "false": False}.get(value.lower(), value)


def finite(value: float | None) -> float | None:
    return value if value is not None and abs(value) < 1e20 else None


def import_solver(solver: str) -> Any:
    """The Python package of `highs`, `gurobi` or `scip`. Raises SolverUnavailable."""
    name = SOLVER_PACKAGES[solver]
    try:
        return import_module(name)
    except ModuleNotFoundError:
        raise SolverUnavailable(f"the solver {solver} is not installed: run `pip install {name}`") from None
    except ImportError as error:
        raise SolverUnavailable(f"the solver {solver} does not load: {error}") from None


def unknown(option: str, known: Iterable[str] = ()) -> str:
    spelt = {name.lower(): name for name in known}
    close = get_close_matches(option.lower(), spelt, n=1)
    return f"has no option {option!r}" + (f" (did you mean {spelt[close[0]]!r}?)" if close else "")


def bad_value(option: str, value: str) -> str:
    return f"does not take {value!r} for its option {option}" if value else f"needs a value for its option {option}"


def without_columns(matrix: Matrix) -> Claimed:
    """The answer to a model that has no column, on which solvers differ."""
    return Claimed("optimal", 0.0, 0.0, np.zeros(0)) if matrix.admits_zero else Claimed("infeasible")
