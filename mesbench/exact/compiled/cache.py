"""Compiling the kernels once for each user, release and processor, and keeping the result.

That takes about half a minute, in processes of their own: the compiler heeds no deadline, and keeps much memory.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, Self

from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import POLL_SECONDS

GROUPS = ("dispatch", "coverage")  # of kernels, which are compiled side by side

_PACKAGE = Path(__file__).parents[2]
_CONSTANTS = ("problem/grid.py", "problem/network.py")  # that kernels are built on
_PATIENCE = 0.5  # of the time left
_compilers: dict[str, subprocess.Popen[bytes]] = {}
_starting, _waited_in_vain = threading.Lock(), threading.Event()


def is_compiled(group: str) -> bool:
    """Or cannot be kept anyway, and will be compiled when it is called."""
    return (place := folder()) is None or (place / f"{group}.done").exists()


def wait_for(group: str, deadline: Deadline = NO_DEADLINE) -> bool:
    """Have a group compiled if need be. False if the deadline cannot spare the time; it then goes on meanwhile."""
    if is_compiled(group):
        return True
    # One wait in vain is enough: a solve asks several times.
    latest = deadline.share(0.0 if deadline.is_set and _waited_in_vain.is_set() else _PATIENCE)
    try:
        with suppress(OSError):
            compiler = _start_compilers().get(group)
            while compiler and compiler.poll() is None and not latest.passed:
                with suppress(subprocess.TimeoutExpired):
                    compiler.wait(POLL_SECONDS)
    except KeyboardInterrupt:
        for process in _compilers.values():
            process.kill()
            process.wait()
        raise
    if is_compiled(group) or not deadline.is_set:  # after a failure, calling a kernel compiles it or shows the cause
        return True
    _waited_in_vain.set()
    return False


def _start_compilers() -> dict[str, subprocess.Popen[bytes]]:
    """Those that are needed, and again any that a signal has ended."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(_PACKAGE.parent), *filter(None, sys.path)])}
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with _starting:
        if not _compilers and sys.stderr and sys.stderr.isatty():
            print("mesbench: compiling the engine, once; this takes about half a minute", file=sys.stderr)
        for group in GROUPS:
            if not is_compiled(group) and (group not in _compilers or (_compilers[group].poll() or 0) < 0):
                command = [sys.executable, "-P", "-m", "mesbench.exact.compiled.warm_up", group]
                _compilers[group] = subprocess.Popen(command, env=environment, **quiet)  # type: ignore[call-overload]
    return _compilers


@cache
def folder() -> Path | None:
    """Where the machine code is kept. It is never the package's own folder, which may be read-only."""
    name = _fingerprint()
    for home in _homes():
        with suppress(OSError):
            (home / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=home / name).close()
            return home / name
    return None


def _homes() -> Iterator[Path]:
    from platformdirs import user_cache_path

    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute() / "mesbench"
    yield user_cache_path("mesbench", appauthor=False)
    user = os.getuid() if hasattr(os, "getuid") else 0
    with suppress(OSError):
        (private := Path(tempfile.gettempdir()) / f"mesbench-cache-{user}").mkdir(mode=0o700, exist_ok=True)
        if private.lstat().st_uid == user:  # code that another user put there must not run
            yield private


def _fingerprint() -> str:
    """Numba by itself would overlook a change to a helper in another file."""
    import llvmlite.binding

    sources = [path.read_bytes() for path in sorted((_PACKAGE / "exact").rglob("*.py"))]
    sources = [text for text in sources if b"compiled.kernels import" in text or b"numba.njit" in text]
    sources += [(_PACKAGE / name).read_bytes() for name in _CONSTANTS]
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_") and "CACHE" not in item[0])
    processor = llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten()
    versions = sys.implementation.cache_tag, *map(metadata.version, ("numba", "llvmlite", "numpy"))
    return hashlib.sha256(repr((sources, settings, processor, versions)).encode()).hexdigest()[:16]


class Locator:
    """Tells Numba of the folder, whose name already says all that could make its contents stale."""

    @classmethod
    def from_function(cls, *_: Any) -> Self:
        return cls()

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_cache_path(self) -> str:
        return str(folder())

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"
