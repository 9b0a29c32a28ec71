"""Reading a call's incumbents as they are written."""

import os
from contextlib import suppress
from pathlib import Path

from mesbench.candidates.candidate import Incumbent
from mesbench.files.incumbents import incumbent_in
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError

MAX_INCUMBENTS = 10_000
_BYTES_AT_ONCE = 4_000_000  # also the longest line


class Watcher:
    """Follows some files from their start. `trouble` is the ending and detail of a report that cannot be taken."""

    def __init__(self, *paths: Path) -> None:
        self._read = dict.fromkeys(paths, 0)
        self._unfinished = dict.fromkeys(paths, b"")
        self._seen: dict[Answer, float] = {}
        self.trouble: dict[str, str] | None = None
        for path in paths:
            if _size(path):  # the last call's
                os.truncate(path, 0)

    @property
    def incumbents(self) -> tuple[Incumbent, ...]:
        return tuple(Incumbent(seconds, answer) for answer, seconds in self._seen.items())

    def sizes(self) -> dict[Path, int]:
        return {path: _size(path) for path in self._read}

    def take(self, sizes: dict[Path, int], seconds: float, ended: bool = False) -> None:
        """Read the lines that were there at `seconds`. Before the end, a flood of output is read a piece at a time."""
        for path, size in sizes.items():
            while self._read[path] < size and not self.trouble:
                with path.open("rb") as file:
                    file.seek(self._read[path])
                    wanted = min(size - self._read[path], _BYTES_AT_ONCE)
                    data = file.read(wanted).replace(b"\0", b"")  # ASCII in UTF-16, as PowerShell writes it
                self._read[path] += wanted
                lines, _, rest = (self._unfinished[path] + data).rpartition(b"\n")
                self._unfinished[path] = rest[-_BYTES_AT_ONCE:]
                self._enter(lines, seconds)
                if not ended:
                    break
            if ended:
                self._enter(self._unfinished[path], seconds)

    def _enter(self, lines: bytes, seconds: float) -> None:
        if b'"incumbent"' not in lines:
            return
        for found in filter(None, map(incumbent_in, dict.fromkeys(lines.decode("ascii", "ignore").splitlines()))):
            try:
                if found["placement"] is None:
                    raise InputError("placement: missing")
                self._seen.setdefault(Answer.from_dict(found | {"status": "feasible"}), seconds)
            except InputError as error:
                self.trouble = {"ending": "nonsense", "detail": f"an incumbent makes no sense: {error}"}
            if len(self._seen) > MAX_INCUMBENTS:
                self.trouble = {"ending": "flooded", "detail": f"over the limit of {MAX_INCUMBENTS:,} incumbents"}
            if self.trouble:
                return


def _size(path: Path) -> int:
    with suppress(OSError):
        return os.stat(path).st_size
    return 0
