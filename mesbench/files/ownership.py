"""Files whose names mesbench chooses replace only what it wrote itself, and what nobody has edited since.

A command calls `require_own` with all such paths before its work, and writes each through `own_file`:

    require_own([folder / "study.json"])
    with own_file(folder / "study.json") as draft:
        write_json(draft, study)

Each folder has a ledger, with a line for every content that was written under a name. The line is appended before the
file is put in place, so neither an interruption nor a second command at the same time can leave a file unlisted.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from mesbench.files.text import replacing
from mesbench.problem.errors import InputError

LEDGER = ".mesbench-files"
_MOST_NAMED = 5


def foreign(paths: Iterable[Path]) -> list[Path]:
    """Those that exist, and are not as mesbench wrote them."""
    ledger_of = cache(_ledger)

    def is_own(path: Path) -> bool:
        try:
            return path.is_file() and _line(path.name, path) in ledger_of(path.parent)
        except OSError:  # no ledger, or a file that cannot be read
            return False

    return [path for path in paths if path.exists() and not is_own(path)]


def require_own(paths: Iterable[Path]) -> None:
    """Writes nothing, not even a folder."""
    if found := foreign(paths):
        named = ", ".join(map(str, found[:_MOST_NAMED]))
        if len(found) > _MOST_NAMED:
            named += f" and {len(found) - _MOST_NAMED:,} more"
        raise InputError(
            f"{named}: would be replaced, but may hold your work (edited, or not listed in {LEDGER}); "
            f"move or delete {'them' if found[1:] else 'it'}, or write to another folder"
        )


@contextmanager
def own_file(path: Path) -> Iterator[Path]:
    """A draft with the same suffix, for any writer. It replaces `path` if the block succeeds."""
    with replacing(path) as draft:
        try:
            yield draft
        except InputError as error:
            raise InputError(str(error).replace(str(draft), str(path))) from None
        line = _line(path.name, draft)
        is_unchanged = path.exists() and line == _line(path.name, path)
        if not is_unchanged:
            require_own([path])  # it may have been edited during the work
        if not is_unchanged or foreign([path]):
            with (path.parent / LEDGER).open("ab") as ledger:
                ledger.write(line)


def remove_own(paths: Iterable[Path]) -> None:
    """Any other file stays, and so does a link, since mesbench makes none."""
    paths = list(paths)
    for path in set(paths) - set(foreign(paths)):
        if not path.is_symlink():
            path.unlink(missing_ok=True)


def _ledger(folder: Path) -> bytes:
    return (folder / LEDGER).read_bytes().replace(b"\r\n", b"\n")


def _line(name: str, content: Path) -> bytes:
    with content.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return os.fsencode(f"{digest}  {name}\n")
