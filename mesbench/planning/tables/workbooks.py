"""The sheets of an .xlsx workbook, as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import column_index_from_string

from mesbench.files.text import MB
from mesbench.planning.tables.rows import AMBIGUOUS, Sheet, clean
from mesbench.problem.errors import InputError

MAX_WORKBOOK_BYTES = 100 * MB  # unpacked
_MAX_ROWS = 2**20
_MAX_CELLS = 50_000_000
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})["']""")
_SHOWN_HEMISPHERE = re.compile(r'[0#.]+[ "\\°]*([SW])"?')  # a number format, such as 0.0"°W"


def sheets(path: Path, data: bytes) -> list[Sheet]:
    with _refusing(path), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            raise InputError(f"{path}: an archive or a workbook, but not .xlsx; unpack it, or save it as .xlsx or CSV")
        # zipfile never unpacks more than the size that the archive declares.
        if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
            limit = f"{MAX_WORKBOOK_BYTES // MB} MB"
            raise InputError(f"{path}: unpacked, larger than the limit of {limit} for a workbook; save it as CSV")
        has_formulas = any(_FORMULA.search(archive.read(name)) for name in archive.namelist() if "sheet" in name)
        values = _opened(data, data_only=True)
        formulas = _opened(data, data_only=False).wb if has_formulas else None
        parts = {sheet.name: relation.target for sheet, relation in values.parser.find_sheets()}
        # A number typed as text does not show which mark is the decimal one.
        return [
            Sheet(
                sheet.title,
                partial(_lines, path, sheet, formulas and formulas[sheet.title]),
                lambda: None,
                partial(_merged, path, values.archive, parts[sheet.title]),
            )
            for sheet in values.wb.worksheets
        ]


def _opened(data: bytes, data_only: bool) -> Any:
    """As `load_workbook`, but the reader also knows which part of the archive holds each sheet."""
    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)
    reader.read()
    return reader


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    """openpyxl warns of styles that it drops, and raises errors of every type on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:80] or type(error).__name__
        raise InputError(f"{path}: a damaged workbook: {cause}") from None


def _lines(path: Path, sheet: Any, formulas: Any) -> Iterator[tuple[int, list[str]]]:
    written = _rows(path, formulas) if formulas else None
    count = 0
    for number, row in enumerate(_rows(path, sheet), 1):
        if number > _MAX_ROWS or (count := count + len(row)) > _MAX_CELLS:
            raise InputError(f"{path}: more than the limit of {_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells in a sheet")
        for cell, source in zip(row, next(written) if written else (), strict=False):
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                raise InputError(
                    f"{path}: sheet {sheet.title!r}, cell {source.coordinate}: a formula with no saved result; "
                    "open the workbook in a spreadsheet and save it"
                )
        with _refusing(path):
            cells = ["" if cell.value is None else _text(cell) for cell in row]
        if any(map(clean, filter(None, cells))):
            yield number, cells


def _merged(path: Path, archive: zipfile.ZipFile, part: str) -> dict[int, dict[int, int]]:
    """Cells merged down one column. openpyxl tells of them only if it loads every cell at once."""
    ends: dict[int, dict[int, int]] = {}
    with _refusing(path):
        for column, first, last in _MERGED.findall(archive.read(part)):
            ends.setdefault(int(first), {})[column_index_from_string(column.decode()) - 1] = int(last)
    return ends


def _rows(path: Path, sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some writers state too few rows, and the rest would be lost
    rows = sheet.iter_rows()
    while True:
        with _refusing(path):
            batch = list(islice(rows, 20))
        if not batch:
            return
        yield from batch


def _text(cell: Any) -> str:
    if isinstance(value := cell.value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and (shown := _SHOWN_HEMISPHERE.fullmatch(cell.number_format)):
        return f"{value}{shown[1]}"
    if isinstance(value, float) and AMBIGUOUS.fullmatch(repr(value)):
        return f"{value!r}0"  # a fourth decimal, so that the point is not taken for grouping
    return str(value)
