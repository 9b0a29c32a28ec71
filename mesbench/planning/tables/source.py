"""A file of tables, and the search for a header in it."""

from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path

from mesbench.files.text import MB, OLD_OFFICE_MARK, ZIP_MARK, read_bytes, text_of
from mesbench.planning.tables import delimited
from mesbench.planning.tables.headers import Spellings, columns_of, header_fault
from mesbench.planning.tables.rows import Sheet, clean
from mesbench.planning.tables.table import Table
from mesbench.problem.errors import InputError

MAX_TABLE_BYTES = 500 * MB
_HEADER_WITHIN = 50  # rows

Fits = Callable[[list[str], dict[str, int]], bool]  # of a row, and the known columns in it


class Source:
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
