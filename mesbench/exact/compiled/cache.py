"""Compiling the kernels once for each user, release and processor, and keeping the result.

That takes about half a minute, in processes of their own: the compiler heeds no deadline, and keeps much memory.
Only they write to the cache. Numba would run a damaged file, so each group's files are sealed with a checksum.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import zlib
from collections.abc import Callable, Iterator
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
_intact: set[str] = set()  # groups whose files this process has checked
_compiled_here: set[str] = set()
_starting = threading.Lock()
_waited_in_vain = threading.Event()
being_kept: set[str] = set()  # the group of which this process is the compiler


def is_compiled(group: str) -> bool:
    """Or needs no compiler, since Numba is switched off."""
    return _is_switched_off() or group in _compiled_here or is_intact(group)


def wait_for(group: str, deadline: Deadline = NO_DEADLINE) -> bool:
    """Have a group compiled if need be, and say whether to use it.

    False if Numba is switched off, or if the deadline cannot spare the time; the compiler then goes on meanwhile.
    """
    if _is_switched_off():
        return False
    if not is_compiled(group) and folder():
        _await_compiler(group, deadline)
    if is_compiled(group):
        return True
    if deadline.is_set:
        _waited_in_vain.set()
        return False
    from mesbench.exact.compiled.warm_up import CALLS

    CALLS[group]()  # it cannot be kept, so it is compiled here; or the cause of the compiler's failure shows
    _compiled_here.add(group)
    return True


def _is_switched_off() -> bool:
    """As plain Python, the kernels would be far slower than HiGHS."""
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def _await_compiler(group: str, deadline: Deadline) -> None:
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


def is_intact(group: str) -> bool:
    """Whether its files are all there, and as the compiler left them."""
    if group not in _intact and (place := folder()):
        with suppress(OSError):
            if (place / f"{group}.done").read_bytes() == _checksum(place / group):
                _intact.add(group)
    return group in _intact


def keep(group: str, call_kernels: Callable[[], None]) -> None:
    """The work of a compiler's process."""
    from filelock import FileLock

    place = folder()
    assert place
    with FileLock(place / f"{group}.lock"):
        if not is_intact(group):
            shutil.rmtree(place / group, ignore_errors=True)
            (place / group).mkdir()  # fails if a damaged file is left, which must not be sealed
            being_kept.add(group)
            call_kernels()
            (place / f"{group}.done").write_bytes(_checksum(place / group))


def _checksum(place: Path) -> bytes:
    files = sorted(place.glob("*.nb[ic]"))
    if not files:
        raise FileNotFoundError(place)
    return "".join(f"{zlib.crc32(path.read_bytes()):08x} {path.name}\n" for path in files).encode()


def group_of(function: Callable[..., Any]) -> str:
    return "coverage" if ".coverage." in function.__module__ else "dispatch"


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
    sources = [text for text in sources if b"compiled.kernels import" in text or b".njit(" in text]
    sources += [(_PACKAGE / name).read_bytes() for name in _CONSTANTS]
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_") and "CACHE" not in item[0])
    processor = llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten()
    versions = sys.implementation.cache_tag, *map(metadata.version, ("numba", "llvmlite", "numpy"))
    return hashlib.sha256(repr((sources, settings, processor, versions)).encode()).hexdigest()[:16]


class Locator:
    """Tells Numba of the folder, whose name already says all that could make its contents stale."""

    def __init__(self, group: str) -> None:
        self._group = group

    @classmethod
    def from_function(cls, function: Callable[..., Any], _: str) -> Self:
        return cls(group_of(function))

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_cache_path(self) -> str:
        return os.path.join(str(folder()), self._group)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"
