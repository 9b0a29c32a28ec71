"""The files that other programs write."""

import os
from contextlib import suppress
from pathlib import Path


def read_log(path: Path, limit: int = -1) -> str:
    """As UTF-8. What we look for in a log is ASCII, which any code page keeps."""
    with path.open("rb") as file:
        return file.read(limit).decode("utf-8-sig", errors="replace")


def size_of(path: Path) -> int:
    """0 for a file that is not there."""
    with suppress(OSError):
        return os.stat(path).st_size
    return 0
