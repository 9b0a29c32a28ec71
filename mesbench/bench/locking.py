"""One writer to a campaign's folder.

The lock is the operating system's, on an open file that no child inherits, so it ends with the process that took it.
The file may stay, and means nothing by itself.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from mesbench.files.text import make_folder
from mesbench.problem.errors import InputError

_LOCK = ".mesbench.lock"
_PATIENCE = 0.3  # seconds: another command may hold the lock only to see that it is free


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    make_folder(folder)
    try:
        lock = _acquired(folder)
    except OSError as error:
        raise InputError(f"{folder / _LOCK}: cannot be locked: {error.strerror or error}") from None
    try:
        yield
    finally:
        lock.release()


def require_idle(folder: Path) -> None:
    """Makes no file, and accepts a folder that can only be read."""
    with suppress(OSError):
        if (folder / _LOCK).exists():
            _acquired(folder).release()


def _acquired(folder: Path) -> FileLock:
    lock = FileLock(folder.resolve() / _LOCK)
    try:
        lock.acquire(timeout=_PATIENCE, poll_interval=0.01)
    except Timeout:
        raise InputError(
            f"{folder}: is in use by another `mesbench bench` or `report`; wait until it ends, or use another folder"
        ) from None
    return lock
