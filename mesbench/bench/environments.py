"""What a candidate runs in: the machine, an interpreter and a folder, the packages, and the files that it loads."""

import json
import os
import platform
import subprocess
from collections.abc import Iterable
from contextlib import chdir, suppress
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import psutil

import mesbench
from mesbench.bench.results import Limits
from mesbench.candidates.candidate import Candidate
from mesbench.candidates.isolation import Isolated
from mesbench.problem.choices import BASELINES, READY_CANDIDATES, SOLVER_PACKAGES
from mesbench.problem.errors import InputError
from mesbench.runtime.child import LOAD_SECONDS
from mesbench.runtime.conversation import PROTOCOL
from mesbench.runtime.shell import find_python

_ALWAYS = ("highspy", "numba", "numpy", "pyomo", "scipy")
_OF_MPI_RANKS = ("mpi-sppy", "mpi4py", "mpich")
_DESCRIBE = """
import json, platform
from importlib import metadata
versions = {str(each.metadata["Name"]).lower(): each.version for each in reversed(list(metadata.distributions()))}
try:
    import mesbench.candidates.host, mesbench.runtime.process_tree  # with their dependencies
    from mesbench.runtime.conversation import PROTOCOL as protocol
except Exception:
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
        python = find_python(self.python, f"--{self.name}-python") if self.python else ""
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


def machine() -> dict[str, str]:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text(encoding="utf-8", errors="replace").splitlines()
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {
        "processor": processor,
        "cores": str(os.cpu_count()),
        "memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "system": f"{platform.system()} {platform.machine()}",
    }


class Entrant(NamedTuple):
    """A candidate that has been loaded once."""

    candidate: Candidate
    modules: dict[str, str]  # the file of each module that loading it imported
    versions: dict[str, str]

    @property
    def own_files(self) -> list[Path]:
        """Those of its modules that are in no installed package."""
        return [Path(file) for file in self.modules.values() if not _is_installed(file)]

    @property
    def names_gurobi(self) -> bool:
        """In its name or in its own files, which is where a solver is chosen."""
        candidate = self.candidate
        words = candidate.words if candidate.kind in ("command", "program") else []
        for path in [*self.own_files, *(Path(candidate.folder, word) for word in words)]:
            with suppress(OSError):
                if path.is_file() and b"gurobi" in path.read_bytes().lower():
                    return True
        return "gurobi" in candidate.name.lower()


def entrant(candidate: Candidate, limits: Limits) -> Entrant:
    """A misspelt function or option is refused here, before any run."""
    solver = candidate.solver
    is_function = candidate.kind == "function" or candidate.has_own_model
    with Isolated(candidate, limits.time_limit, limits.memory_mb * 1e6) as process:
        if is_function or (solver and (solver.options or not solver.is_embedded)):
            process.start()
    modules = {} if candidate.name in READY_CANDIDATES else process.modules
    versions = _versions(candidate, _packages(candidate) | _distributions_of(process.modules))
    if solver and not solver.is_embedded and process.solver:
        versions[process.solver["name"]] = process.solver["version"]
    return Entrant(candidate, modules, versions)


def require_apart(old: Entrant, new: Entrant) -> None:
    """Sides in two folders must not fall back on one copy of the code, as an editable install makes them do."""
    folders = [Path(side.candidate.folder).resolve() for side in (old, new)]
    if folders[0] == folders[1]:
        return
    main = old.modules.get(old.candidate.target.rpartition(":")[0])
    for file in sorted(set(old.modules.values()) & set(new.modules.values())):
        if file == main or (not _is_installed(file) and _has_twin(Path(file), folders)):
            raise InputError(
                f"{old.candidate.name}: both sides would run {file}; give the folders that hold each one's"
            )


def _has_twin(file: Path, folders: list[Path]) -> bool:
    places = [file.relative_to(folder) for folder in folders if file.is_relative_to(folder)]
    return any(all((folder / place).is_file() for folder in folders) for place in places)


def _is_installed(file: str) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


def _packages(candidate: Candidate) -> set[str]:
    """Those that it may use though no import shows it: Pyomo and its like load a solver by name."""
    if candidate.name in READY_CANDIDATES:
        return {*_ALWAYS, *(_OF_MPI_RANKS if candidate.name in BASELINES else ())}
    if not candidate.solver:
        return {*_ALWAYS, *SOLVER_PACKAGES.values()}
    words = candidate.solver.name.split("_") if candidate.kind == "builtin" else []
    return {*_ALWAYS, *(SOLVER_PACKAGES.get(word, word) for word in words)}


def _distributions_of(modules: dict[str, str]) -> set[str]:
    installed = [name for name, file in modules.items() if "." not in name and _is_installed(file)]
    return {package.lower() for name in installed for package in _distributions().get(name, [name])}


_distributions = cache(metadata.packages_distributions)  # which is slow


def _versions(candidate: Candidate, packages: Iterable[str]) -> dict[str, str]:
    if candidate.python:
        there = described(candidate.python).versions
        return {
            name: there[name.lower()] for name in ["python", "mesbench", *sorted(packages)] if name.lower() in there
        }
    versions = {"python": platform.python_version(), "mesbench": mesbench.__version__}
    for package in sorted(packages):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
