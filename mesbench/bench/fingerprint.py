"""What a result depends on: the candidate's code, the packages' versions, and the machine."""

import ast
import hashlib
import os
import platform
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from itertools import pairwise
from pathlib import Path

import psutil

import mesbench
from mesbench.bench.environments import described
from mesbench.candidates.candidate import Candidate
from mesbench.problem.choices import BASELINES, READY_CANDIDATES, SOLVER_PACKAGES
from mesbench.runtime.shell import find_program

_ALWAYS = ("highspy", "numba", "numpy", "pyomo", "scipy")
_OF_BASELINES = ("pyscipopt", "mpi-sppy", "mpi4py", "mpich")
_COMPILED = re.compile(r"\.(pyd|dll|dylib|so(\.\d+)*)$", re.IGNORECASE)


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


def fingerprint(candidate: Candidate) -> tuple[str, dict[str, str]]:
    """A hash of the candidate's files, and the versions of the packages that it may use."""
    apart = described(candidate.python) if candidate.python else None
    files, packages = _used_by(candidate)
    if candidate.kind != "command":
        home = Path(apart.mesbench) if apart and apart.mesbench else Path(mesbench.__file__).parent
        files.update(home.rglob("*.py"))
    digests = sorted(map(_digest, files))
    if candidate.label:  # a report's name for it may stay while the candidate changes
        digests.append(candidate.name)
    if apart:  # its compiled packages are not searched, so every version counts
        digests.append(repr(sorted(apart.versions.items())))
        named = ["python", "mesbench", *sorted(packages)]
        versions = {name: apart.versions[name.lower()] for name in named if name.lower() in apart.versions}
    else:
        versions = _installed_versions(packages)
    return hashlib.sha256("".join(digests).encode()).hexdigest(), versions


def own_code(candidate: Candidate) -> str:
    """A hash of its files alone, which outlasts an upgrade of mesbench."""
    return hashlib.sha256("".join(sorted(map(_digest, _used_by(candidate)[0]))).encode()).hexdigest()[:16]


def names_gurobi(candidate: Candidate) -> bool:
    """In its name or in any of its own files, which is where a solver is chosen."""
    if "gurobi" in candidate.name.lower():
        return True
    for path in _used_by(candidate)[0]:
        with suppress(OSError):
            if (path.suffix == ".py" or not _is_installed(path)) and b"gurobi" in path.read_bytes().lower():
                return True
    return False


def _used_by(candidate: Candidate) -> tuple[set[Path], set[str]]:
    """The files and the packages, mesbench aside, that a candidate may run."""
    files, packages = set[Path](), set(_ALWAYS)
    if candidate.kind == "builtin" and candidate.solver:
        packages.update(SOLVER_PACKAGES.get(word, word) for word in candidate.solver.name.split("_"))
    if candidate.name in READY_CANDIDATES:
        packages.update(_OF_BASELINES if candidate.name in BASELINES else ())
    elif candidate.kind != "builtin" or candidate.has_own_model:
        roots = _roots(candidate)
        first = _command_files(candidate, roots) if candidate.kind in ("command", "program") else []
        first += _module_files(candidate, roots) if candidate.kind == "function" or candidate.has_own_model else []
        files, imported = _with_imports(first, [root for root in roots if not _is_installed(root)])
        packages |= imported - {"mesbench"}
        # ctypes and the linker load these without an import.
        folders = {home for path in files for home in _homes(path) if not _is_installed(home)}
        files.update(path for folder in folders for path in _compiled(folder.glob("*")))
    files.update(path for package in packages for path in _built_locally(package))
    if not candidate.solver and candidate.name not in READY_CANDIDATES:
        packages.update(SOLVER_PACKAGES.values())  # Pyomo and its like load a solver by name, which no import shows
    return files, packages


def _command_files(candidate: Candidate, roots: list[Path]) -> list[Path]:
    """The program, the files that its arguments name, and the module after a `-m`."""
    program = candidate.words[0]
    in_its_folder = os.path.dirname(program) and candidate.environment
    words = [word.rpartition("=")[2] for word in candidate.words]
    if not in_its_folder and (found := find_program(program)):
        words.append(found)
    paths = (Path(candidate.folder, word) for word in words if not word.endswith((".log", ".out")))
    files = [path for path in paths if os.path.isfile(path)]
    for option, module in pairwise(candidate.words):
        if option == "-m" and re.fullmatch(r"\w+(\.\w+)*", module):
            files += _sources(module, roots)
    return files


def _module_files(candidate: Candidate, roots: list[Path]) -> list[Path]:
    module = candidate.target.rpartition(":")[0]
    return [Path(candidate.folder, module)] if module.endswith(".py") else list(_sources(module, roots))


def _with_imports(first: list[Path], own_roots: list[Path]) -> tuple[set[Path], set[str]]:
    """These files with the user's own that they import, however indirectly; and the packages that they import."""
    waiting, files, packages = list(first), set[Path](), set[str]()
    while waiting:
        if (path := waiting.pop().resolve()) in files or not path.is_file():
            continue
        files.add(path)
        for name in _imports(path):
            packages.update(_distributions().get(name.partition(".")[0], ()))
            if not _is_installed(path):
                waiting += _sources(name, [path.parent, *own_roots])
    return files, packages


def _installed_versions(packages: set[str]) -> dict[str, str]:
    versions = {"python": platform.python_version(), "mesbench": mesbench.__version__}
    for package in sorted(packages):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def source_of(candidate: Candidate) -> Path | None:
    """The first file found of a function's module."""
    return next((path.resolve() for path in _module_files(candidate, _roots(candidate))), None)


def _roots(candidate: Candidate) -> list[Path]:
    path = described(candidate.python).search_path if candidate.python else candidate.search_path
    return [Path(entry) for entry in (candidate.folder, *path) if entry]


def _sources(module: str, roots: list[Path]) -> Iterator[Path]:
    """The file of a top-level module, or every file of its package."""
    top = module.partition(".")[0]
    for root in roots:
        if (root / top / "__init__.py").is_file():
            yield from (root / top).rglob("*.py")
            yield from _compiled((root / top).rglob("*"))
            yield from _compiled(root.glob(f"{top}.libs/*"))  # where a wheel keeps the libraries that it links
        for name in (top, module.replace(".", "/")):
            yield from _compiled(root.glob(f"{name}.*"))
            if (root / f"{name}.py").is_file():
                yield root / f"{name}.py"


def _compiled(paths: Iterable[Path]) -> Iterator[Path]:
    return (path for path in paths if _COMPILED.search(path.name) and path.is_file())


def _homes(path: Path) -> Iterator[Path]:
    """A file's folder, and those above it up to the one that holds its package."""
    for folder in path.parents:
        yield folder
        if not (folder / "__init__.py").is_file():
            return


def _built_locally(package: str) -> Iterator[Path]:
    """The compiled files of a package that no index gave, since building it again need not change its version."""
    with suppress(metadata.PackageNotFoundError):
        distribution = metadata.distribution(package)
        if distribution.read_text("direct_url.json"):
            yield from _compiled(Path(file.locate()) for file in distribution.files or ())


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # a program may be runnable but not readable, as the Microsoft Store's python.exe is
        status = path.lstat()
        return f"{status.st_size} {status.st_mtime_ns}"


def _imports(path: Path) -> Iterator[str]:
    """Also those inside functions. The file is read, never run."""
    if path.suffix != ".py":
        return
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) and node.module else ""
                names = (prefix + alias.name.replace("*", "__init__") for alias in node.names)
                yield from (name for name in [prefix[:-1], *names] if name and name.partition(".")[0] != "mesbench")


def _is_installed(path: Path) -> bool:
    homes = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    homes += [os.path.join(sys.base_prefix, name) for name in ("lib", "DLLs")]
    if windows := os.environ.get("SYSTEMROOT"):
        homes.append(os.path.join(windows, "System32"))
    return "site-packages" in path.parts or any(path.is_relative_to(home) for home in homes)


@cache
def _distributions() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())
