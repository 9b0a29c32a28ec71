"""CSV as spreadsheets save it: any common separator, decimal commas, title rows, loose headers."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from mesbench.files.text import MB, read_text, write_text
from mesbench.problem.errors import InputError

MAX_TABLE_BYTES = 500 * MB
_HEADER_WITHIN = 50  # rows
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark} '’]\d{{3}})+(?:[^\d{mark}]\d+)?") for mark in ".,"}
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")

Spellings = Mapping[str, Sequence[str]]  # a column's name, and the headers that mean it, best first


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: dict[str, str]
    decimal_mark: str | None  # None if the file does not show it

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: line {self.line}: {cause}")

    def text(self, column: str) -> str:
        if not self.cells.get(column):
            raise self.error(f"{column} is empty")
        return self.cells[column]

    def label(self, column: str) -> str:
        """A name or keyword, in the one spelling by which it is compared."""
        return plain_label(self.text(column))

    def number(self, column: str, suffixes: str = "", may_have_thousands: bool = True) -> float:
        """One of `suffixes`, such as a hemisphere's letter, may follow the number."""
        cell = self.text(column)
        text = re.sub(rf" ?[%°]? ?[{suffixes} ]?$", "", cell.replace("−", "-"), flags=re.IGNORECASE)
        if may_have_thousands and _AMBIGUOUS.fullmatch(text):
            if self.decimal_mark is None:
                raise self.error(f"{column} {cell!r} could be a decimal or thousands; write it without grouping")
            text = text.replace("," if self.decimal_mark == "." else ".", "")
        for mark, grouped in _GROUPED.items():
            if grouped.fullmatch(text) and not _AMBIGUOUS.fullmatch(text):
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


def read_table(path: Path, spellings: Spellings, *layouts: Sequence[str]) -> Iterator[Row]:
    """The rows under the first header that has every column of one of the `layouts`."""
    text = read_text(path, MAX_TABLE_BYTES)
    for separator in ",;\t|":
        rows = _rows(path, text, separator)
        for _, (line, header) in zip(range(_HEADER_WITHIN), rows, strict=False):
            columns = _columns(header, spellings)
            if any(set(layout) <= columns.keys() for layout in layouts):
                _require_clear_header(Row(path, line, {}, None), header, columns, spellings)
                return _data_rows(path, rows, header, columns, _decimal_mark(text, separator))
    wanted = " or ".join(", ".join(layout) for layout in layouts)
    raise InputError(f"{path}: no header row with the columns {wanted}; line 1 is {text[:60].split(chr(10))[0]!r}")


def _rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [_clean(cell) for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None


def _clean(cell: str) -> str:
    if cell.isascii() and cell.isalnum():
        return cell
    cell = " ".join(unicodedata.normalize("NFKC", cell).replace("\u200b", "").replace("\ufeff", "").split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.strip("'")


def _plain_header(cell: str) -> str:
    return re.sub(r"\(.*?\)|\[.*?\]|[^a-z0-9]", "", cell[:200].lower())


def _columns(header: list[str], spellings: Spellings) -> dict[str, int]:
    names = [_plain_header(cell) for cell in header]
    found = {column: [names.index(word) for word in words if word in names] for column, words in spellings.items()}
    return {column: places[0] for column, places in found.items() if places}


def _require_clear_header(row: Row, header: list[str], columns: dict[str, int], spellings: Spellings) -> None:
    names = [_plain_header(cell) for cell in header]
    absent = [column for column in spellings if column not in columns]
    for place, name in enumerate(names):
        if place in columns.values():
            if names.count(name) > 1:
                raise row.error(f"the column {header[place]!r} appears twice")
        elif len(name) > 5 and (meant := get_close_matches(name, absent, 1, 0.8)):
            raise row.error(f"unknown column {header[place]!r} (did you mean {meant[0]!r}?)")


def _decimal_mark(text: str, separator: str) -> str | None:
    if separator == "," and not re.search(r'"\s*-?[\d.]+,\d', text):
        return "."
    cells = (cell for row in csv.reader(io.StringIO(text[:MB]), delimiter=separator) for cell in row)
    decimals = (re.fullmatch(r"[-+−]?[\d., ]*([.,])(\d+)%?", cell.strip()) for cell in cells)
    marks = {m[1] for m in decimals if m and (len(m[2]) != 3 or re.match(r"[-+−]?(0|\d{4,})[.,]", m[0]))}
    if len(marks) == 1:
        return marks.pop()
    return None


def _data_rows(
    path: Path,
    rows: Iterable[tuple[int, list[str]]],
    header: list[str],
    columns: dict[str, int],
    mark: str | None,
) -> Iterator[Row]:
    count = 0
    for line, cells in rows:
        if cells == header or cells[0].startswith("#"):
            continue
        row = Row(path, line, {name: cells[at] if at < len(cells) else "" for name, at in columns.items()}, mark)
        if any(cells[len(header) :]):
            raise row.error(f"{len(cells)} cells under a header of {len(header)}; is a decimal comma unquoted?")
        count += 1
        yield row
    if not count:
        raise InputError(f"{path}: no rows under the header")


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(cell: Any) -> Any:
        return "'" + cell if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([header, *(map(inert, row) for row in rows)])
    write_text(path, buffer.getvalue())
