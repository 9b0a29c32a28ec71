"""A row's cells, as labels and as numbers in any usual notation."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mesbench.problem.errors import InputError

_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark} '’]\d{{3}})+(?:[^\d{mark}]\d+)?") for mark in ".,"}
AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CURRENCY = re.compile(r"^[$£ŁЈ] ?| ?[€Ђ]$")  # Ł, Ј and Ђ are the bytes of £ and € in other code pages
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


class Sheet(NamedTuple):
    """A worksheet, or a text split at one of the possible separators."""

    name: str | None  # None for text
    lines: Callable[[], Iterator[tuple[int, list[str]]]]  # numbered, not blank, and not yet cleaned
    decimal_mark: Callable[[], str | None]
    merged: Callable[[], dict[int, dict[int, int]]] = dict  # by first row and column, the last row of a merged cell

    @property
    def counted_in(self) -> str:
        return "line" if self.name is None else f"sheet {self.name!r}, row"


@dataclass(frozen=True, slots=True)
class Row:
    path: Path
    line: int
    cells: dict[str, str]
    decimal_mark: str | None  # None if the file does not show it
    counted_in: str = "line"  # or a sheet's rows, or features
    units: Mapping[str, str] = field(default_factory=dict)  # by column, where the table states them

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {self.counted_in} {self.line}: {cause}")

    def text(self, column: str) -> str:
        if not self.cells.get(column):
            raise self.error(f"{column} is empty")
        return self.cells[column]

    def label(self, column: str) -> str:
        """A name or keyword, in the one spelling by which it is compared."""
        return plain_label(self.text(column))

    def number(self, column: str, may_have_thousands: bool = True) -> float:
        cell = self.text(column)
        if len(cell) > 100:
            raise self.error(f"{column} should be a number, not {cell[:40]!r}")
        text = _CURRENCY.sub("", re.sub(r" ?[%°]? *$", "", cell.replace("−", "-")))
        if may_have_thousands and AMBIGUOUS.fullmatch(text):
            if self.decimal_mark is None:
                raise self.error(f"{column} {cell!r} could be a decimal or thousands; write it without grouping")
            text = text.replace("," if self.decimal_mark == "." else ".", "")
        for mark, grouped in _GROUPED.items():
            if grouped.fullmatch(text) and not AMBIGUOUS.fullmatch(text):
                text = re.sub(rf"[{mark} '’]", "", text)
                break
        if not _PLAIN.fullmatch(text := text.replace(",", ".")) or not math.isfinite(value := float(text)):
            raise self.error(f"{column} should be a number, not {cell[:40]!r}")
        return value / 100 if cell.endswith("%") else value

    def integer(self, column: str) -> int:
        if re.fullmatch(r"-?[0-9]{1,30}", self.text(column)):
            return int(self.cells[column])
        if not (value := self.number(column)).is_integer():
            raise self.error(f"{column} should be a whole number, not {self.cells[column][:40]!r}")
        return int(value)


def plain_label(text: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", unicodedata.normalize("NFKC", text).casefold().removesuffix("."))


def clean(cell: str) -> str:
    if cell.isascii() and cell.isalnum():
        return cell
    cell = " ".join(unicodedata.normalize("NFKC", cell).replace("\u200b", "").replace("\ufeff", "").split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.strip("'")


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[.,]?\d[\d.,]*", cell))
