"""Old and new: one candidate in two environments, each an interpreter and a folder."""

import json
import os
import subprocess
from contextlib import chdir
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from mesbench.candidates import PROTOCOL
from mesbench.candidates.candidate import Candidate
from mesbench.problem.errors import InputError
from mesbench.runtime.kept import LOAD_SECONDS
from mesbench.runtime.shell import find_program

_DESCRIBE = """
import json, platform
from importlib import metadata
versions = {str(each.metadata["Name"]).lower(): each.version for each in reversed(list(metadata.distributions()))}
try:
    import mesbench.candidates
    protocol = mesbench.candidates.PROTOCOL
except (ImportError, AttributeError):
    protocol = None
print(json.dumps([versions | {"python": platform.python_version()}, protocol]))
"""


class Interpreter(NamedTuple):
    versions: dict[str, str]  # of Python and every package, in lower case
    protocol: int | None


@cache
def described(python: str) -> Interpreter:
    try:
        command = [python, "-c", "import sys; sys.path.remove('') if '' in sys.path else 0" + _DESCRIBE]
        ran = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, timeout=LOAD_SECONDS, check=True)
        return Interpreter(*json.loads(ran.stdout.splitlines()[-1]))
    except (OSError, subprocess.SubprocessError, ValueError, LookupError, TypeError):
        raise InputError(f"{python}: does not run as Python 3.9 or later") from None


class Environment(NamedTuple):
    """By default, the interpreter that runs mesbench and the current folder."""

    name: str
    python: Path | None = None  # or a virtual environment's folder
    folder: Path | None = None

    def candidates(self, names: list[str], commands: list[str], formulation: str | None = None) -> list[Candidate]:
        python = self._interpreter()
        here = os.path.realpath(os.getcwd())
        if self.folder and not self.folder.is_dir():
            raise InputError(f"--{self.name}-folder: {self.folder} is not a folder")
        if python and names and described(python).protocol != PROTOCOL:
            raise InputError(f"--{self.name}-python: install this release of mesbench for {python}, or use --command")
        with chdir(self.folder or here):
            found = [*map(Candidate.named, names), *(Candidate.command(line, formulation) for line in commands)]
        # Neither side may fall back on the other's code.
        path = () if python else tuple(entry for entry in found[0].search_path if os.path.realpath(entry) != here)
        return [replace(each, python=python, environment=self.name, search_path=path) for each in found]

    def _interpreter(self) -> str:
        if self.python is None:
            return ""
        inside = [self.python / "bin" / "python", self.python / "Scripts" / "python"] if self.python.is_dir() else []
        given = [str(path.absolute()) for path in (*inside, self.python) if not path.is_dir()] + [str(self.python)]
        if not (program := next(filter(None, map(find_program, given)), None)):
            raise InputError(f"--{self.name}-python: {self.python} is neither a program nor a virtual environment")
        return os.path.abspath(program)  # not resolved: a link is what makes it an environment's
