"""CSV with any common separator, and perhaps decimal commas."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from mesbench.files.text import MB
from mesbench.planning.tables.rows import Sheet, clean
from mesbench.problem.errors import InputError


def sheets(path: Path, text: str) -> list[Sheet]:
    return [
        Sheet(None, partial(_lines, path, text, separator), partial(_decimal_mark, text, separator))
        for separator in ",;\t|"
    ]


def _lines(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    # Not StringIO, which would copy the text at four bytes a character.
    lines = (found[0] for found in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            first = last + 1
            last = reader.line_num
            if last > first and _holds_rows(cells, separator):
                raise InputError(f"{path}: line {first}: a quote is not closed, and swallows the rows below")
            if any(map(clean, cells)):
                yield last, cells
    except csv.Error as error:
        raise InputError(f"{path}: line {last + 1}: {error}") from None


def _holds_rows(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell of several lines is more than a remark."""
    return any(line.count(separator) >= max(1, len(cells) - 1) for cell in cells for line in cell.split("\n")[1:])


def _decimal_mark(text: str, separator: str) -> str | None:
    if separator == "," and not re.search(r'"\s*-?[\d.]+,\d', text):
        return "."
    cells: list[str] = []
    with suppress(csv.Error):  # reading the rows will name the line
        for row in csv.reader(io.StringIO(text[:MB]), delimiter=separator):
            cells += row
    decimals = (re.fullmatch(r"[-+−]?[\d., ]*([.,])(\d+)%?", cell.strip()[:100]) for cell in cells)
    marks = {m[1] for m in decimals if m and (len(m[2]) != 3 or re.match(r"[-+−]?(0|\d{4,})[.,]", m[0]))}
    if len(marks) == 1:
        return marks.pop()
    return None
