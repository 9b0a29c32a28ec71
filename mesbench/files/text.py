"""Reading what editors and spreadsheets save, and writing files atomically."""

import csv
import errno
import gzip
import io
import os
import re
import secrets
import stat
import sys
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from mesbench.problem.errors import InputError, located

MB = 1_000_000
ZIP_MARK = b"PK\x03\x04"
OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
# Control characters but tabs and line ends, lone surrogates, and Unicode's noncharacters.
_NONCHARACTERS = "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
_UNPRINTABLE = re.compile(rf"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef{_NONCHARACTERS}]")
# Windows's three commonest code pages. Each further one makes a guess from a few names worse.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("cp1250", "cp1251", "cp1252"),
)


def read_text(path: Path, limit: int) -> str:
    """The text of a plain or gzipped file of at most `limit` bytes, with `\\n` for line ends."""
    return text_of(path, read_bytes(path, limit))


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a plain or gzipped file of at most `limit` bytes."""
    return Source(path, limit).whole()


class Source:
    """A plain or gzipped file that can be read more than once. At most `limit` bytes of it are ever held."""

    def __init__(self, path: Path, limit: int) -> None:
        self.path = path
        self._limit = limit
        self._piped: bytes | None = None

    def whole(self) -> bytes:
        with located(self.path), self.opened() as file:
            if isinstance(file, gzip.GzipFile):
                # The size that gzip records cannot be trusted, so a first pass measures, and keeps nothing.
                while file.read(MB):
                    self._require_small(file.tell())
                size = file.tell()
                file.seek(0)
                return file.read(size)
            self._require_small(file.seek(0, os.SEEK_END))
            file.seek(0)
            return file.read()

    @contextmanager
    def opened(self) -> Iterator[io.BufferedIOBase]:
        """Unpacked, from the start. Its errors do not name the file."""
        try:
            if self._piped is None and not self.path.is_file():
                with self.path.open("rb") as pipe:
                    self._piped = _buffered(pipe, self._limit)
            self._require_small(len(self._piped or b""))
            with self.path.open("rb") if self._piped is None else io.BytesIO(self._piped) as file:
                is_packed = file.read(2) == b"\x1f\x8b"
                file.seek(0)
                yield gzip.GzipFile(fileobj=file) if is_packed else file
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None

    def _require_small(self, size: int) -> None:
        if size > self._limit:
            raise InputError(f"larger than the limit of {self._limit // MB:,} MB")


def _buffered(pipe: BinaryIO, limit: int) -> bytes:
    """A pipe can be read only once, and may never end."""
    copy = io.BytesIO()
    while copy.tell() <= limit and (block := pipe.read(MB)):
        copy.write(block)
    return copy.getvalue()


def text_of(path: Path, data: bytes) -> str:
    if data.startswith((ZIP_MARK, OLD_OFFICE_MARK)):
        raise InputError(f"{path}: a workbook or archive, not text; save it as CSV or unpack it")
    text = decode(data).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode(data: bytes) -> str:
    return data.decode(encoding_of(data), errors="replace")


def encoding_of(data: bytes) -> str:
    """The likeliest. A wrong code page leaves all that is ASCII as it was."""
    import chardet  # slow to import

    guess = chardet.detect(data, max_bytes=sys.maxsize, include_encodings=_ENCODINGS)
    return guess["encoding"] or "utf-8"  # it names none for what looks binary


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path with the same suffix, which replaces `path` if the block succeeds.

    A file that is replaced keeps its mode, and a symbolic link stays a link.
    """
    require_writable(path)
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        temporary.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        yield temporary
        if target.exists():
            _copy_access(target.stat(), temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):  # it may never have been made
            temporary.unlink()


def _copy_access(old: os.stat_result, path: Path) -> None:
    """Only what differs is set, since some file systems have no owners or modes, and refuse the call."""
    new = path.stat()
    mode = stat.S_IMODE(old.st_mode)
    if new.st_gid != old.st_gid:
        try:
            os.chown(path, -1, old.st_gid)
        except OSError:
            mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3  # another group gets no more than everyone has
    if stat.S_IMODE(new.st_mode) != mode:
        path.chmod(mode)
    if new.st_uid != old.st_uid:
        with suppress(OSError):  # only root may give a file away
            os.chown(path, old.st_uid, -1)


@contextmanager
def updating(path: Path) -> Iterator[None]:
    """For a block that reads a file, changes it and writes it back. Any other such block waits for its turn."""
    from filelock import FileLock  # slow to import

    require_writable(path)
    target = Path(os.path.realpath(path))
    with FileLock(target.with_name(f".{target.name}.lock")):
        yield


def unwritable(name: object, error: OSError) -> InputError:
    return InputError(f"{name}: cannot be written: {error.strerror or error}")


def describe_failure(error: OSError) -> str:
    """For an error that no writer has explained. Users' files go through `replacing`, so no room means scratch."""
    if error.filename:
        return f"{error.filename}: {error.strerror}"
    if error.errno not in _NO_ROOM:
        return error.strerror or str(error)
    try:
        folder = tempfile.gettempdir()
    except OSError as unusable:
        return str(unusable.strerror)  # it lists the folders that were tried
    return f"{folder}: a scratch file cannot be written: {error.strerror}; TMPDIR chooses the folder"


def printable(text: str) -> str:
    """With ? for each character that XML, HTML, LaTeX or a font cannot hold, not even escaped."""
    return _UNPRINTABLE.sub("?", text)


def write_text(path: Path, text: str) -> None:
    data = text.encode("utf-8", errors="backslashreplace")
    with replacing(path) as temporary:
        temporary.write_bytes(gzip.compress(data, mtime=0) if path.suffix.lower() == ".gz" else data)


def require_writable(path: Path) -> None:
    """Make the file's folder. Commands call this first, so that no long run ends in a refusal."""
    make_folder(path.parent)
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: cannot be written: not a regular file")


def require_output(path: Path | None, *inputs: object) -> None:
    """Refuse, before any work, an output that cannot be written or that would replace an input."""
    if path is not None:
        if path.exists() and any(Path(str(item)).exists() and path.samefile(str(item)) for item in inputs):
            raise InputError(f"{path}: is also an input; choose another name for the output")
        require_writable(path)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: cannot be written to")


def require_possible_folder(path: Path) -> None:
    """For a folder that is made only if there is something to put in it."""
    nearest = next(folder for folder in (path, *path.parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{path}: cannot be used as a folder")


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(cell: Any) -> Any:
        return "'" + cell if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([map(inert, row) for row in (header, *rows)])
    write_text(path, buffer.getvalue())
