"""Certificates on disk: one JSON document, written and read as a stream."""

import codecs
import gzip
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import ijson
from pydantic_core import to_json

from mesbench.files.text import MB, Source, encoding_of, replacing
from mesbench.problem.errors import InputError, located
from mesbench.problem.instance import Instance

FORMAT = "mesbench-certificate/2"
FORMATS = ("mesbench-certificate/1", FORMAT)  # that are read; 2 only adds kinds of node

# A certificate travels as its keys and values in order, so that its long lists can be streams.
Part = tuple[str, Any]
KEYS = ("format", "instance", "islands", "placement", "objective", "stand_ins", "groups", "tree")
_STREAMS = ("islands", "tree")

MAX_ENTRY_BYTES = 250 * MB  # of one island or node, and of the keys between the streams
_BLOCK = 2**14
_PLAIN = (float, int)


def write_certificate(
    path: Path, parts: Iterable[Part], check: Callable[[Iterable[Part]], object] | None = None
) -> None:
    """`islands` and `tree` may be any iterables. `check` reads the parts as they are written.

    If either raises, `path` stays as it was.
    """
    opener: Any = gzip.open if path.suffix == ".gz" else open
    with replacing(path) as temporary, opener(temporary, "wb") as file:
        written = _writing(file, parts)
        if check:
            check(written)
        deque(written, maxlen=0)


def _writing(file: BinaryIO, parts: Iterable[Part]) -> Iterator[Part]:
    for number, (key, value) in enumerate(parts):
        file.write((b",\n" if number else b"{\n") + to_json(key) + b": ")
        if key in _STREAMS:
            records = _writing_records(file, value)
            yield key, records
            deque(records, maxlen=0)
        else:
            file.write(to_json(value))
            yield key, value
    file.write(b"\n}\n")


def _writing_records(file: BinaryIO, records: Iterable[Any]) -> Iterator[Any]:
    file.write(b"[")
    for place, record in enumerate(records):
        file.write((b",\n" if place else b"\n") + to_json(record))
        yield record
    file.write(b"\n]")


def split_of(node: dict[str, Any]) -> dict[str, Any] | None:
    """A node's `sites` and `units`, unchecked, or None if it is no split."""
    if "site" in node:
        return {"sites": [node["site"]], "units": 1}
    return {"sites": node["sites"], "units": node.get("units", 1)} if "sites" in node else None


def marks_certificate(part: Part) -> bool:
    """`islands` and `tree` do not, since an answer may have numbers of its own by those names."""
    key, value = part
    return key == "stand_ins" or (key == "format" and str(value).startswith("mesbench-certificate"))


def is_certificate(source: Source) -> bool:
    """By its first keys. Whatever cannot be read so far is left to a reader that can say more about it."""
    with suppress(InputError):
        return any(map(marks_certificate, _Pass(source, long_ids=False).entries()))
    return False


def read_certificate(source: Source, instance: Instance) -> Iterator[Part]:
    """KEYS and `lower_bound` with their unchecked values, which are None if missing. Read a stream before going on.

    A stream that the file holds too early is passed over, and read in a pass of its own.
    """
    long_ids = any(abs(bus.id) >= 2**63 for bus in instance.grid.buses)

    def read_again(wanted: str) -> Iterator[Any]:
        for key, value in _Pass(source, long_ids).entries():
            if key == wanted and isinstance(value, Iterator):
                yield from value
                return

    entries = _Pass(source, long_ids).entries()
    found: dict[str, Any] = {}
    for wanted in (*KEYS, "lower_bound"):
        while wanted not in found:
            key, value = next(entries, (wanted, None))
            found[key] = read_again(key) if key != wanted and isinstance(value, Iterator) else value
        yield wanted, found[wanted]
    deque(entries, maxlen=0)


class _Pass:
    """One reading of a file from its start. ijson's own objects would hide a repeated key, so they are built here."""

    def __init__(self, source: Source, long_ids: bool) -> None:
        self._source = source
        self._held = 0  # bytes read since the last entry of a stream
        # The compiled parser takes no integer of over 64 bits. Without `use_float`, a very long one crashes it.
        parser = ijson.get_backend("python") if long_ids else ijson
        self._events = parser.basic_parse(ijson.from_iter(self._blocks()), use_float=True)

    def entries(self) -> Iterator[Part]:
        with self._reading("at the start"):
            if next(self._events)[0] != "start_map":
                raise InputError("should be an object")
            event, key = next(self._events)
        seen = set()
        while event == "map_key":
            with self._reading(key[:40]):
                if key in seen:
                    raise InputError("the key appears twice")
                seen.add(key)
                event, value = next(self._events)
                is_stream = key in _STREAMS and event == "start_array"
                value = self._stream(key) if is_stream else self._value(event, value)
            yield key, value
            if is_stream:
                deque(value, maxlen=0)
            with self._reading(f"after {key[:40]}"):
                event, key = next(self._events)
        with self._reading("at the end"):
            deque(self._events, maxlen=0)

    def _stream(self, key: str) -> Iterator[Any]:
        place = 0
        while True:
            self._held = 0
            with self._reading(f"{key}[{place}]"):
                event, value = next(self._events)
                if event == "end_array":
                    return
                value = self._value(event, value)
            yield value
            place += 1

    def _value(self, event: str, value: Any) -> Any:
        """That which starts with this event."""
        if event == "start_array":
            items: list[Any] = []
            for event, value in self._events:
                if event == "end_array":
                    return items
                items.append(value if type(value) in _PLAIN else self._value(event, value))
        if event == "start_map":
            built: dict[str, Any] = {}
            for event, key in self._events:
                if event == "end_map":
                    return built
                if key in built:
                    raise InputError(f"the key {key[:40]!r} appears twice")
                built[key] = self._value(*next(self._events))
        return value

    def _blocks(self) -> Iterator[bytes]:
        """In UTF-8. They grow within a long entry, since ijson scans an unfinished string anew with each."""
        with self._source.opened() as file:
            block = file.read(_BLOCK)
            decoder = codecs.getincrementaldecoder(encoding_of(block))("replace")
            text = decoder.decode(block).lstrip("\ufeff")
            while block:
                self._held += len(block)
                if self._held > MAX_ENTRY_BYTES:
                    raise InputError(f"larger than the limit of {MAX_ENTRY_BYTES // MB} MB for one entry")
                yield text.rstrip("\x1a").encode() or b" "  # an empty block would end the file
                block = file.read(max(_BLOCK, self._held // 32))
                text = decoder.decode(block)

    @contextmanager
    def _reading(self, place: str) -> Iterator[None]:
        with located(f"{self._source.path}: {place}"):
            try:
                yield
            except ijson.JSONError as error:
                cause = str(error).partition("\n")[0].split(" error: ")[-1].rstrip(".")
                raise InputError(f"invalid JSON: {cause.replace('premature EOF', 'the file is cut short')}") from None
            except RecursionError:
                raise InputError("invalid JSON: nested too deeply") from None
            except InputError:
                raise
            except UnicodeError:
                raise InputError("invalid JSON: a string holds half a character") from None
