"""Certificates on disk: one JSON document, written as a stream with one record a line."""

import gzip
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_json

from mesbench.files.text import MB, replacing
from mesbench.problem.proof import Part

MAX_CERTIFICATE_BYTES = 4_000 * MB


def write_certificate(path: Path, parts: Iterable[Part]) -> None:
    opener: Any = gzip.open if path.suffix == ".gz" else open
    with replacing(path) as temporary, opener(temporary, "wb") as file:
        for number, (key, value) in enumerate(parts):
            file.write((b",\n" if number else b"{\n") + to_json(key) + b": ")
            if isinstance(value, Iterator):
                file.write(b"[")
                for place, record in enumerate(value):
                    file.write((b",\n" if place else b"\n") + to_json(record))
                file.write(b"\n]")
            else:
                file.write(to_json(value))
        file.write(b"\n}\n")


def packed(record: dict[str, Any]) -> dict[str, Any]:
    """For `parse_json`: an island's long lists become arrays as they are read, at a quarter of the memory."""
    for key in ("angles", "outputs", "prices"):
        value = record.get(key)
        if "bus" in record and isinstance(value, list) and set(map(type, value)) == {float}:
            record[key] = np.array(value)
    return record
