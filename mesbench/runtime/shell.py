"""Command lines, as the user's shell reads and writes them."""

import os
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from mesbench.problem.errors import InputError

_BATCH = (".bat", ".cmd")
_RUNNABLE = (".com", ".exe", *_BATCH)


def on_windows() -> bool:
    return sys.platform == "win32"


def split_words(line: str) -> list[str]:
    """Raises ValueError for an open quotation."""
    words = shlex.shlex(line, posix=True)
    words.whitespace_split = True
    words.commenters = ""
    words.escape = "" if on_windows() else "\\"  # there, a backslash separates folders
    return list(words)


def runnable_words(line: str) -> list[str]:
    """The words of a user's `--command`. Raises InputError if it cannot be run."""
    try:
        words = split_words(line)
    except ValueError as error:
        raise InputError(f"--command: {error}") from None
    if {"|", "<", ">", "&&", ";"} & set(words):
        shell = 'cmd /c "…"' if on_windows() else "sh -c '…'"
        raise InputError(f"--command runs without a shell; for pipes, use {shell}")
    if find_program(words[0]) is None:
        raise InputError(f"--command: the program {words[0]!r} was not found, or is not executable")
    return words


def command_line(words: Sequence[str]) -> str:
    """A line to paste into a POSIX shell or, on Windows, into cmd.exe."""
    if not on_windows():
        return shlex.join(words)
    import mslex  # a solver's own environment imports this module, and has none of our dependencies

    return mslex.join(list(words))


def find_program(name: str) -> str | None:
    """Run this path: given a name, Windows prefers the base interpreter to a venv's, and finds no batch file."""
    if not on_windows():
        return shutil.which(name)
    # `which` adds no ending to a path before Python 3.12, and may prefer a shim for sh that has none.
    names = [name, *(name + ending for ending in _RUNNABLE)]
    found = [os.path.abspath(path) for path in map(shutil.which, names) if path]
    return min(found, key=lambda path: not path.lower().endswith(_RUNNABLE), default=None)


def find_python(path: Path, option: str) -> str:
    """The interpreter that the user gave for this option, or that of a virtual environment's folder."""
    inside = [path / "bin" / "python", path / "Scripts" / "python"] if path.is_dir() else []
    given = [str(each.absolute()) for each in (*inside, path) if not each.is_dir()] + [str(path)]
    if not (program := next(filter(None, map(find_program, given)), None)):
        raise InputError(f"{option}: {path} is neither a program nor a virtual environment")
    return os.path.abspath(program)  # not resolved: a link is what makes it an environment's


def launchable(words: list[str]) -> list[str] | str:
    """For `subprocess`, which does not quote for the cmd.exe that reads a batch file's arguments."""
    return command_line(words) if on_windows() and words[0].lower().endswith(_BATCH) else words
