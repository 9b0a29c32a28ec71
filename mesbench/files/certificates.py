"""Certificates on disk: one JSON document, written as a stream with one record a line."""

import gzip
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from pydantic_core import to_json

from mesbench.files.text import MB, replacing

FORMAT = "mesbench-certificate/2"
FORMATS = ("mesbench-certificate/1", FORMAT)  # that are read; 2 only adds kinds of node

# A certificate travels as its keys and values in order, so that its long lists can be streams.
Part = tuple[str, Any]
_STREAMS = ("islands", "tree")

MAX_CERTIFICATE_BYTES = 4_000 * MB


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


def packed(record: dict[str, Any]) -> dict[str, Any]:
    """For `parse_json`: an island's long lists become arrays as they are read, at a quarter of the memory."""
    for key in ("angles", "outputs", "prices"):
        value = record.get(key)
        if "bus" in record and isinstance(value, list) and set(map(type, value)) == {float}:
            record[key] = np.array(value)
    return record
