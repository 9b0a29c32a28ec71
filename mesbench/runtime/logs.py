"""What a candidate prints, in whichever encoding it chose."""

import codecs
import locale
from pathlib import Path
from tempfile import TemporaryFile


def read_log(path: Path, limit: int = -1) -> str:
    with path.open("rb") as file:
        data = file.read(limit)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return "".join(map(_decoded, data.splitlines(keepends=True)))  # several programs may share the log


def _decoded(line: bytes) -> str:
    try:
        return line.decode("utf-8-sig")
    except UnicodeDecodeError:
        return line.decode(locale.getencoding(), errors="replace")


def require_room(folder: Path) -> None:
    """Raises OSError if the disk is full, or a log is at the limit of file size, so that no candidate is blamed."""
    logs = [folder / name for name in ("stdout", "stderr", "incumbents", "command-output")]
    longest = max((log.stat().st_size for log in logs if log.exists()), default=0)
    with TemporaryFile(dir=folder) as probe:
        probe.seek(longest)
        probe.write(b"x")
