"""Any program that reads a model's file and writes a solution's."""

import os
import re
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mesbench.files.text import read_text
from mesbench.problem.choices import MODEL_PLACEHOLDERS
from mesbench.problem.errors import InputError, SolverUnavailable
from mesbench.runtime.logs import read_log
from mesbench.runtime.shell import command_line, find_program, launchable
from mesbench.solvers.backend import Backend, Claimed, Job, Options
from mesbench.solvers.endings import limit_in
from mesbench.solvers.matrix.model import Matrix
from mesbench.solvers.solutions import parse_claim

SOLUTION = "solver.sol"
_VERSION = re.compile(r"(?:version|solver|highs|scip|cplex)[\s:]*v?(\d+(?:\.\d+)+)", re.IGNORECASE)
_GUROBI_RANGE = "MPS_Rg"  # it adds a column for each ranged row
_SOLUTION_BYTES = 1_000_000_000
_ASKING_SECONDS = 30
_TIMED_OUT = 124  # the exit code of the program `timeout`


class Program(Backend):
    """A user's command runs as typed until it is steered. A subclass knows a program's options."""

    script_file = "reproduce.sh"
    usual_words: Sequence[str] = ()
    debian_package = ""
    wants_model_first = False

    def __init__(self, words: Sequence[str] = ()) -> None:
        self._words = list(words or self.usual_words)
        self._program = find_program(self._words[0]) or ""
        if not self._program:
            where = f"; Debian has it in {self.debian_package}" if self.debian_package else ""
            raise SolverUnavailable(f"the program {self._words[0]} is not installed{where}")
        self.file = "model.lp" if any("{lp}" in word for word in self._words) else "model.mps"
        self._is_command = bool(words)
        self._is_steered = self.heeds_time_limit = not words
        if words:
            scripts = [word for word in words[:2] if word.endswith((".py", ".sh", ".jl"))]
            self.name = Path((scripts or words)[0]).name
            self.traits = self.traits._replace(zero_gap={}, seeds=(), variations=())
        self.version = self.asked_version()

    def steer(self) -> bool:
        """Lets a command have the gap, limit, seeds and options of its solver, if it takes them. A wrapper may not."""
        traits = type(self).traits
        if traits.zero_gap and self.takes(traits.zero_gap):
            self.traits = traits
            self._is_steered = True
            # One that takes anything may pass nothing on, and then cannot be blamed for overrunning our limit.
            self.checks_options = self.heeds_time_limit = not self.takes({"no_such_option": "1"})
        return self._is_steered

    def asked_version(self) -> str:
        """An unknown program is not asked. Its first log may tell."""
        return ""

    def arguments(self, options: Options, folder: Path = Path()) -> list[str]:
        """`folder` is where the run's files are."""
        return []

    def time_options(self, seconds: int) -> Options:
        return {}

    def settings(self, options: Options) -> list[tuple[str, str]]:
        """A command's options are guessed: any word may be one, with its value after `=` or in the next word."""
        words = [word.strip("-'\"") for word in re.split(r"[\s=]+", " ".join(self._words[1:]))]
        guessed = [(word, value) for word, value in pairwise([*words, ""]) if not re.search(r"[.\\]|^/", word)]
        return guessed + super().settings(options)

    def described(self, options: Options) -> str:
        if self._is_steered:
            return super().described(options) + ("; the command's own options come on top" if self._is_command else "")
        return f"{self.name} {self.version}, with the command's own options; its gap is as the command sets it"

    def refusal(self, option: str, value: str) -> str | None:
        return "takes its options in the command"

    def ask(self, *arguments: str) -> str:
        """What the program prints, with no model."""
        with TemporaryDirectory() as folder:
            log = Path(folder, "log")
            _call([self._program, *arguments], log, _ASKING_SECONDS)
            return read_log(log)

    def _filled(self, options: Options, folder: Path) -> list[str]:
        """Our options come first, so that the command's own replace them."""
        paths = {"{mps}": folder / self.file, "{lp}": folder / self.file, "{solution}": folder / SOLUTION}
        words = [re.sub(r"\{(mps|lp|solution)\}", lambda found: str(paths[found[0]]), word) for word in self._words[1:]]
        ours = int(self.wants_model_first and self._words[1] in MODEL_PLACEHOLDERS)
        return [*words[:ours], *self.arguments(options, folder), *words[ours:]]

    def call(self, job: Job, options: Options, is_question: bool = False) -> int:
        """The exit code. Nobody watches over a question, so it has a time-out."""
        words = [self._program, *self._filled(options, job.folder)]
        return _call(words, job.log, _ASKING_SECONDS if is_question else None)

    def reported(self, job: Job) -> Claimed:
        solution = job.folder / SOLUTION
        options = dict(job.options)
        solution.unlink(missing_ok=True)
        if self._is_steered and (limit := job.time_limit()):
            options = {**self.time_options(max(1, int(limit))), **options}
        code = self.call(job, options)
        killer = _signal_of(code)
        log = read_log(job.log)
        if killer == "SIGXCPU" or (code == _TIMED_OUT and Path(self._program).stem == "timeout"):
            return Claimed("stopped", detail="time limit")
        reached = limit_in(log)
        if killer and (killer, reached) != ("SIGABRT", "memory limit"):  # which is how GLPK stops at that limit
            return Claimed("crashed", detail=f"the program was killed by {killer}")
        if not solution.is_file() or not solution.stat().st_size:
            if reached:
                return Claimed("stopped", detail=reached)
            return Claimed("crashed" if code else "failed", detail=f"exit code {code}, and no solution file")
        try:
            return _claimed(read_text(solution, _SOLUTION_BYTES), job.matrix, log)
        except InputError as error:
            cause = str(error).removeprefix(f"{solution}: ")
            return Claimed("crashed" if code else "failed", detail=f"exit code {code}; its solution file: {cause}")

    def script(self, options: Options) -> str:
        """It is run from a report's folder, so the command's own files are given in full."""
        program = os.path.abspath(self._words[0]) if os.path.dirname(self._words[0]) else self._words[0]
        own = {word: os.path.abspath(word) for word in self._words if os.path.isfile(word) and "." in word}
        return command_line([program, *(own.get(w, w) for w in self._filled(options, Path()))]) + "\n"


def version_in(log: str) -> str:
    return found[1] if (found := _VERSION.search(log)) else "(version not stated)"


def _call(words: list[str], log: Path, seconds: float | None = None) -> int:
    with log.open("ab") as sink:  # appending lets a watcher cut a flood short
        return subprocess.call(launchable(words), stdin=subprocess.DEVNULL, stdout=sink, stderr=sink, timeout=seconds)


def _signal_of(code: int) -> str | None:
    with suppress(ValueError):
        return signal.Signals(-code).name
    return None


def _claimed(text: str, matrix: Matrix, log: str) -> Claimed:
    names = matrix.column_names.tolist()
    claim = parse_claim(text, names, matrix.sign)
    if claim.leaves_cause_open and (reached := limit_in(log)):
        claim.status = reached
    if "\nProblem is stopped" in log:  # CBC, in its first LP; it writes that LP's last iterate
        claim.has_solution = False
    words = claim.status
    if words == "infeasible" or "unbounded" in words:
        return Claimed("infeasible" if words == "infeasible" else "unbounded", detail=words)
    status = (
        words if words in ("optimal", "feasible") else "stopped" if re.search("limit|interrupt", words) else "failed"
    )
    if status == "failed" or (status != "optimal" and not claim.has_solution):
        return Claimed("failed" if status == "failed" else "stopped", bound=claim.finite_bound(), detail=words)
    if not claim.has_solution or claim.objective is None:
        raise InputError("no solution with an objective, in any format that `mesbench check` reads")
    if strangers := {name for name in claim.values.keys() - set(names) if not name.startswith(_GUROBI_RANGE)}:
        raise InputError(f"{min(strangers)[:30]!r} is no column of the model")
    point = np.array([claim.values[name].value() if name in claim.values else 0.0 for name in names])
    return Claimed(status, claim.objective.value(), claim.finite_bound(), point, words)
