"""The programs of the solvers that we otherwise call through Python, so that `fuzz` can give both the same options."""

import re
import shlex
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mesbench.files.text import read_text
from mesbench.runtime.logs import read_log
from mesbench.solvers import trial_model
from mesbench.solvers.backend import Job, Options, bad_value
from mesbench.solvers.gurobi import Gurobi
from mesbench.solvers.highs import Highs, with_cure
from mesbench.solvers.program import SOLUTION, Program
from mesbench.solvers.scip import Scip

_SETTINGS = "solver.set"
_SETTINGS_BYTES = 1_000_000
_SETTING = re.compile(r"^[ \t]*([^\s#=]+)[ \t]*=[ \t]*([^\s#]+)", re.MULTILINE)
_COMPLAINT = re.compile(r"[Uu]nknown parameter|is unknown|\bERROR\b")


class _Executable(Program):
    time_option: str

    def time_options(self, seconds: int) -> Options:
        return {self.time_option: str(seconds)}

    def refusal(self, option: str, value: str) -> str | None:
        """None of them checks an option without a model."""
        with TemporaryDirectory() as folder, suppress(subprocess.TimeoutExpired):
            job = self.job(trial_model.MATRIX, {option: value}, np.inf, Path(folder))
            self.call(job, job.options, is_question=True)
            if (job.folder / SOLUTION).is_file() and not _COMPLAINT.search(read_log(job.log)):
                return None
        return bad_value(option, value)


class _WithSettingsFile(_Executable):
    """It takes most options only from a file, and only from one. So ours ends with the lines of the user's."""

    flag: str

    def __init__(self, words: Sequence[str]) -> None:
        words = [
            part for word in words for part in (word.split("=", 1) if word.startswith(f"{self.flag}=") else [word])
        ]
        self._own_settings = ""
        if self.flag in words[:-1]:
            place = words.index(self.flag)
            self._own_settings = read_text(Path(words[place + 1]), _SETTINGS_BYTES)
            del words[place : place + 2]
        super().__init__(words)

    def settings(self, options: Options) -> list[tuple[str, str]]:
        return super().settings(options) + _SETTING.findall(self._own_settings)

    def _lines(self, options: Options) -> list[str]:
        return [*(f"{option} = {value}" for option, value in options.items()), *self._own_settings.splitlines()]

    def arguments(self, options: Options, folder: Path = Path()) -> list[str]:
        return [self.flag, str(folder / _SETTINGS)]

    def call(self, job: Job, options: Options, is_question: bool = False) -> int:
        (job.folder / _SETTINGS).unlink(missing_ok=True)
        (job.folder / _SETTINGS).write_text("\n".join(self._lines(options)) + "\n", "utf-8")
        return super().call(job, options, is_question)

    def script(self, options: Options) -> str:
        return f"printf '%s\\n' {shlex.join(self._lines(options))} > {_SETTINGS}\n{super().script(options)}"


class HighsProgram(_WithSettingsFile):
    traits = Highs.traits
    flag = "--options_file"
    time_option = "time_limit"

    def cured(self, options: Options, cure: Options) -> Options:
        return with_cure(options, cure)


class ScipProgram(_WithSettingsFile):
    traits = Scip.traits
    flag = "-s"
    time_option = "limits/time"


class GurobiProgram(_Executable):
    traits = Gurobi.traits
    time_option = "TimeLimit"

    def arguments(self, options: Options, folder: Path = Path()) -> list[str]:
        return [f"{option}={value}" for option, value in options.items()]


EXECUTABLES: dict[str, type[Program]] = {"highs": HighsProgram, "scip": ScipProgram, "gurobi_cl": GurobiProgram}
