"""Tables as spreadsheets save them: CSV or .xlsx, with title rows, loose headers and a row of units."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from mesbench.files.text import MB, OLD_OFFICE_MARK, ZIP_MARK, read_bytes, text_of
from mesbench.planning.tables import delimited
from mesbench.planning.tables.headers import Spellings, are_units, columns_of, header_fault, plain_header, unit_in
from mesbench.planning.tables.rows import Row, Sheet, clean, is_number
from mesbench.problem.errors import InputError

_NO_UNIT = re.compile(r"[-–#]*|n/a")  # in a row of units; that of the heading then holds
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]{3,}[!?]|NV)|#{3,}")

MAX_TABLE_BYTES = 500 * MB
_HEADER_WITHIN = 50  # rows

Fits = Callable[[list[str], dict[str, int]], bool]  # of a row, and the known columns in it


@dataclass
class Table:
    """The rows under a header. None is passed over in silence, unless it plainly holds no data."""

    path: Path
    sheet: Sheet
    line: int
    header: list[str]
    columns: dict[str, int]  # a reader may add its own before it asks for rows
    above: list[tuple[int, list[str]]]
    below: Iterator[tuple[int, list[str]]]
    notes: list[str] = field(default_factory=list)  # complete once the rows have been read
    faults: dict[int, InputError] | None = None  # if a reader sets it, a misshapen row is kept, and its error put here

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}: {self.sheet.counted_in} {line or self.line}: {cause}")

    def unused(self) -> dict[int, str]:
        """The named columns that are not read, by place."""
        used = set(self.columns.values())
        return {place: name for place, name in enumerate(self.header) if name and place not in used}

    def note_unused(self) -> None:
        if names := [name[:30] for name in self.unused().values()]:
            more = f" and {len(names) - 8} more" if len(names) > 8 else ""
            self.notes.append(f"{self.path}: columns that are not used: {', '.join(names[:8])}{more}")

    def __iter__(self) -> Iterator[Row]:
        units = {name: unit for name, at in self.columns.items() if (unit := unit_in(self.header[at]))}
        mark = self.sheet.decimal_mark()
        counted_in = self.sheet.counted_in
        count = 0
        for line, raw in self._data():
            cells = self._cells(raw)
            if not count and are_units(cells.values()):
                stated = {name: cell.lower().strip("()[] ") for name, cell in cells.items()}
                units |= {name: unit for name, unit in stated.items() if not _NO_UNIT.fullmatch(unit)}
                continue
            if (count := count + 1) < 20:
                self._require_no_data_above(cells)
            yield Row(self.path, line, cells, mark, counted_in, units)
        if not count:
            raise InputError(f"{self.path}: no rows under the header")

    def _cells(self, raw: list[str]) -> dict[str, str]:
        return {name: clean(raw[at]) if at < len(raw) else "" for name, at in self.columns.items()}

    def _unmerged(self) -> Iterator[tuple[int, list[str]]]:
        """A cell that is merged over several rows stands in each."""
        merged = self.sheet.merged()
        carried: dict[int, tuple[int, str]] = {}
        for line, raw in self.below:
            for place, last in merged.get(line, {}).items():
                if place < min(len(raw), len(self.header)):
                    carried[place] = last, raw[place]
            for place, (last, cell) in carried.items():
                if line <= last:
                    raw += [""] * (place + 1 - len(raw))
                    raw[place] = cell
            yield line, raw

    def _data(self) -> Iterator[tuple[int, list[str]]]:
        names = [name for cell in self.header if (name := plain_header(cell))]
        width = max(place for place, cell in enumerate(self.header, 1) if cell)
        starts = {"", *(cell.casefold() for cell in self.header), *names}
        commented = []
        for line, raw in self._unmerged():
            first = clean(raw[0])
            if first.casefold() in starts and self._repeats_header(line, raw, names):
                continue
            if first.startswith("#"):
                if _SPREADSHEET_ERROR.fullmatch(first) and any(map(clean, raw[1:])):
                    self._refuse(f"{first} is a spreadsheet's error, not a value", line)
                    yield line, raw
                elif len(raw) >= width and any(is_number(clean(cell)) for cell in raw):
                    commented.append(line)
                continue
            self._require_within(width, line, raw)
            yield line, raw
        if commented:
            where = f"{self.sheet.counted_in} {commented[0]}"
            self.notes.append(f"{self.path}: rows left out since they start with #: {len(commented):,}, from {where}")

    def _repeats_header(self, line: int, raw: list[str], names: list[str]) -> bool:
        """Tables pasted together repeat their header. A different one is refused."""
        again = [name for cell in raw if (name := plain_header(clean(cell)))]
        if again == names:
            return True
        if len(set(again) & set(names) - {"0", "1"}) > max(1, len(again) / 2) and not again[-1].isdigit():
            raise self.error("a second header, with other columns; give one table in a file", line)
        return False

    def _require_within(self, width: int, line: int, raw: list[str]) -> None:
        beyond = [clean(cell) for cell in raw[width:]]
        if any(beyond[len(self.header) - width :]) or any(map(is_number, beyond)):
            self._refuse(f"{len(raw)} cells under a header of {width}; is a decimal comma unquoted?", line)

    def _refuse(self, cause: str, line: int) -> None:
        if self.faults is None:
            raise self.error(cause, line)
        self.faults[line] = self.error(cause, line)

    def _require_no_data_above(self, data: dict[str, str]) -> None:
        """Sorting a sheet can move the header down."""

        def shape(cells: dict[str, str]) -> list[tuple[bool, bool]]:
            return [(bool(cell), is_number(cell)) for cell in cells.values()]

        for line, raw in self.above:
            if (
                any(map(is_number, data.values()))
                and not raw[0].startswith("#")
                and shape(self._cells(raw)) == shape(data)
            ):
                raise self.error("looks like data, but stands above the header", line)


class Source:
    """A file of tables, and the search for a header in it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = ""
        self._faults: list[InputError] = []
        data = read_bytes(path, MAX_TABLE_BYTES)
        if data.startswith(OLD_OFFICE_MARK):
            raise InputError(f"{path}: an .xls workbook, or one with a password; save it as .xlsx or CSV")
        if data.startswith(ZIP_MARK):
            from mesbench.planning.tables import workbooks  # openpyxl is slow to import

            self.sheets = workbooks.sheets(path, data)
        else:
            self.text = text_of(path, data)
            self.sheets = delimited.sheets(path, self.text)

    def table(self, spellings: Spellings, *layouts: Sequence[str]) -> Table:
        """The table under the first header that has every column of one of the `layouts`."""
        if table := self.find(spellings, lambda _, columns: any(set(item) <= columns.keys() for item in layouts)):
            return table
        raise self.no_header(" or ".join(", ".join(layout) for layout in layouts))

    def no_header(self, wanted: str) -> InputError:
        if self._faults:
            return self._faults[0]
        if self.text:
            seen = f"line 1 is {self.text[:60].splitlines()[0]!r}"
        else:
            seen = "the sheets are " + ", ".join(repr(sheet.name) for sheet in self.sheets[:8])
        return InputError(f"{self.path}: no header row with the columns {wanted}; {seen}")

    def find(self, spellings: Spellings, fits: Fits) -> Table | None:
        """In a workbook, exactly one sheet may have such a header."""
        tables = filter(None, (self._search(sheet, spellings, fits) for sheet in self.sheets))
        if table := next(tables, None):
            if not self.text and (other := next(tables, None)):
                names = f"{table.sheet.name!r} and {other.sheet.name!r}"
                raise InputError(f"{self.path}: the sheets {names} both have such a table; save one on its own")
            if fault := header_fault(table.header, table.columns, spellings):
                raise table.error(fault)
        return table

    def _search(self, sheet: Sheet, spellings: Spellings, fits: Fits) -> Table | None:
        lines = sheet.lines()
        above: list[tuple[int, list[str]]] = []
        try:
            for line, raw in islice(lines, _HEADER_WITHIN):
                header = [clean(cell) for cell in raw]
                if fits(header, columns := columns_of(header, spellings)):
                    return Table(self.path, sheet, line, header, columns, above, lines)
                above.append((line, header))
        except InputError as fault:  # it may be that of a wrong separator, or of a sheet that is not needed
            self._faults.append(fault)
        return None
