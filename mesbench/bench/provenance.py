"""What a run was made with: the machine, the packages' versions, and the files that the candidate loaded."""

import os
import platform
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import psutil

import mesbench
from mesbench.bench.environments import described
from mesbench.bench.results import Limits
from mesbench.candidates.candidate import Candidate
from mesbench.candidates.isolation import Isolated
from mesbench.problem.choices import BASELINES, READY_CANDIDATES, SOLVER_PACKAGES
from mesbench.problem.errors import InputError

_ALWAYS = ("highspy", "numba", "numpy", "pyomo", "scipy")
_OF_BASELINES = ("pyscipopt", "mpi-sppy", "mpi4py", "mpich")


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
    versions = _versions(candidate, _packages(candidate) | _distributions_of(modules))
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
        return {*_ALWAYS, *(_OF_BASELINES if candidate.name in BASELINES else ())}
    if not candidate.solver:
        return {*_ALWAYS, *SOLVER_PACKAGES.values()}
    words = candidate.solver.name.split("_") if candidate.kind == "builtin" else []
    return {*_ALWAYS, *(SOLVER_PACKAGES.get(word, word) for word in words)}


def _distributions_of(modules: dict[str, str]) -> set[str]:
    installed = [name for name, file in modules.items() if "." not in name and _is_installed(file)]
    distributions = metadata.packages_distributions() if installed else {}  # which is slow
    return {package for name in installed for package in distributions.get(name, [name])}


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
