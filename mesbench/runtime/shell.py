"""Command lines, as the user's shell reads and writes them."""

import base64
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence

from mesbench.problem.errors import InputError

_PLAIN = r"\w+=:./\\-"  # characters that mean nothing to cmd.exe or PowerShell
_BARE = re.compile(rf"(?!-[^-].*[.:])[{_PLAIN}]+")  # PowerShell would cut -a.b in two
# What one of the two shells acts on even between double quotes.
_LIVE = re.compile(r'\$[\w({$?^:]|%[^%\s"]+[%:]|[`“”„\r\n]')
_SINGLE_QUOTED = re.compile(r"(?<![^\s=])'(.*?)'(?!\S)")  # an apostrophe within a word, as in O'Brien, is text
_BATCH = (".bat", ".cmd")
_RUNNABLE = (".com", ".exe", *_BATCH)


def on_windows() -> bool:
    return sys.platform == "win32" or os.name == "nt"


def split_words(line: str) -> list[str]:
    """On Windows a backslash is text unless it escapes a double quote. Raises ValueError for an open quotation."""
    if not on_windows():
        return shlex.split(line)
    try:
        return _windows_words(line, r'(\\*)"')
    except ValueError:
        return _windows_words(line, r'()"')  # "C:\my folder\", as tab completion leaves it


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


def _windows_words(line: str, quote_pattern: str) -> list[str]:
    words: list[str] = []
    quote = re.compile(quote_pattern)
    quoted = False
    between_words = True
    place = 0
    while place < len(line):
        if line[place].isspace() and not quoted:
            between_words = True
            place = place + 1
            continue
        if between_words:
            words.append("")
            between_words = False
        if not quoted and (found := _SINGLE_QUOTED.match(line, place)):
            text = found[1]
            place = found.end()
        elif found := quote.match(line, place):
            backslashes, escaped = divmod(len(found[1]), 2)
            text = "\\" * backslashes
            place = found.end()
            if escaped:
                text += '"'
            elif quoted and line.startswith('"', place):
                text = text + '"'
                place = place + 1
            else:
                quoted = not quoted
        else:
            text = line[place]
            place = place + 1
        words[-1] += text
    if quoted:
        raise ValueError("No closing quotation")
    return words


def nestable(line: str) -> str:
    """The same words, for use as one word of another line. PowerShell before 7.3 loses double quotes within one."""
    if not on_windows() or '"' not in line:
        return line
    words = split_words(line)
    single = " ".join(word if re.fullmatch(r"[^\s']+", word) else f"'{word}'" for word in words)
    return single if '"' not in single and split_words(single) == words else line


def command_line(words: Sequence[str]) -> str:
    """A line to paste into a POSIX shell or, on Windows, into either cmd.exe or PowerShell."""
    if not on_windows():
        return shlex.join(words)
    line = [_for_both_shells(word) for word in words]
    return _encoded(words) if None in line else " ".join(map(str, line))


def _for_both_shells(word: str) -> str | None:
    if not _LIVE.search(word):
        return _quoted(word)
    # The shells share no escape, but neither sees a variable in a"$"b or a"%"b"%".
    pieces = re.sub(rf"(?!^%)[^{_PLAIN}]+", r'"\g<0>"', word)
    # In PowerShell, a word that starts with a quotation ends with it.
    if '"' in word or pieces.startswith('"') or '\\"' in pieces or _LIVE.search(pieces):
        return None
    return pieces


def _quoted(word: str) -> str:
    """A quote is doubled: to both shells, a backslash before it would not keep it from ending the quotation."""
    if _BARE.fullmatch(word):
        return word
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'


def _encoded(words: Sequence[str]) -> str:
    """The last resort, for words that no quoting keeps from both shells."""
    program, arguments = (re.sub("['‘’‚‛]", r"\g<0>\g<0>", t) for t in (words[0], subprocess.list2cmdline(words[1:])))
    script = f"exit (Start-Process '{program}' '{arguments}' -NoNewWindow -Wait -PassThru).ExitCode"
    encoded = base64.b64encode(script.encode("utf-16-le", "surrogatepass")).decode("ascii")
    return f"powershell -NoProfile -EncodedCommand {encoded}"


def find_program(name: str) -> str | None:
    """Run this path: given a name, Windows prefers the base interpreter to a venv's, and finds no batch file."""
    if not on_windows():
        return shutil.which(name)
    # `which` adds no ending to a path before Python 3.12, and may prefer a shim for sh that has none.
    names = [name, *(name + ending for ending in _RUNNABLE)]
    found = [os.path.abspath(path) for path in map(shutil.which, names) if path]
    return min(found, key=lambda path: not path.lower().endswith(_RUNNABLE), default=None)


def launchable(words: list[str]) -> list[str] | str:
    """For `subprocess`, which does not quote for the cmd.exe that reads a batch file's arguments."""
    if on_windows() and words[0].lower().endswith(_BATCH) and re.search(r'[&|<>^"]', "".join(words)):
        return " ".join(map(_quoted, words))
    return words
