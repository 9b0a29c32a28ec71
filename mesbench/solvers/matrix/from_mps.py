"""Reading MPS, free or fixed. Every line is understood or refused, and so is what solvers read in different ways."""

import math
import re
from collections.abc import Callable, Iterator

from mesbench.problem.errors import Unreadable
from mesbench.solvers.matrix.draft import Column, Draft, not_linear
from mesbench.solvers.matrix.model import Matrix

_MAXIMIZES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True, "MIN": False, "MINIMIZE": False, "MINIMISE": False}
_PULP_MAXIMIZES = "*SENSE:Maximize"
# Under that comment PuLP 4 has negated the costs, and PuLP 3 has not. Only their exponents tell them apart: e0, e+00.
_PULP_4_NUMBER = re.compile(r"\.\d{12}e-?\d\s")
# Only to name the cause: any section that is not read is refused.
_NOT_LINEAR = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION"), "a quadratic objective"),
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cones",
    "SOS": "SOS constraints",
    "INDICATORS": "general constraints, such as indicators",
    "GENCONS": "general constraints, such as indicators or nonlinear terms",
    "NLCONS": "nonlinear constraints",
    "NLOBJ": "a nonlinear objective",
    "PWLOBJ": "a piecewise-linear objective",
}
_BOUNDS_WITH_VALUE = ("LO", "UP", "FX", "LI", "UI")
_BOUNDS_WITHOUT = ("FR", "MI", "PL", "BV")
# The fixed format gives each field its columns, so a name may hold spaces, or be left blank to repeat the last.
_FIXED_LINE = re.compile(r" (.{2}) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_FIXED_WIDTH = 61
_FIXED_COMMENT = re.compile(r"^(.{14}|.{39})\$.*")


def from_mps(text: str) -> Matrix:
    is_negated = text.startswith(_PULP_MAXIMIZES) and bool(_PULP_4_NUMBER.search(text))
    lines = text.split("\n")
    try:
        return _Reader(is_negated, is_fixed=False).read(lines)
    except Unreadable as error:
        fits = {number: bool(_fixed_fields(line)) for number, line in enumerate(lines, 1) if line[:1].isspace()}
        misfits = [number for number, is_fixed in fits.items() if not is_fixed]
        if len(misfits) > len(fits) / 2:
            raise
        if misfits:
            raise Unreadable(f"{error}; if the format is fixed, line {misfits[0]} is out of its columns") from None
    return _Reader(is_negated, is_fixed=True).read(lines)


def _fixed_fields(line: str) -> list[str]:
    """All six, blank or not; or none, if the line does not keep to their columns."""
    found = _FIXED_LINE.fullmatch(_FIXED_COMMENT.sub(r"\1", line).ljust(_FIXED_WIDTH))
    return [field.strip() for field in found.groups()] if found else []


class _Reader:
    def __init__(self, is_negated: bool, is_fixed: bool) -> None:
        self._draft = Draft()
        self._is_fixed = is_fixed
        self._cost_sign = -1 if is_negated else 1
        self._section = ""
        self._objective: str | None = None
        self._chosen_objective: str | None = None
        self._rows: dict[str, int] = {}
        self._kinds: list[str] = []
        self._rows_of_column: set[str] = set()
        self._among_integers = False
        self._sides: dict[str, float] = {}
        self._ranges: dict[str, float] = {}
        self._bounds: dict[str, set[str]] = {}  # the kinds that each column was given
        self._set_names: dict[str, str] = {}
        self._readers: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._sense,
            "OBJNAME": self._choose_objective,
            "ROWS": self._row,
            "LAZYCONS": self._row,
            "USERCUTS": self._row,
            "COLUMNS": self._column,
            "RHS": lambda fields: self._row_values(fields, self._sides),
            "RANGES": lambda fields: self._row_values(fields, self._ranges),
            "BOUNDS": self._bound,
        }

    def read(self, lines: list[str]) -> Matrix:
        for number, line in enumerate(lines, 1):
            try:
                self._take(line)
            except Unreadable as error:
                raise Unreadable(f"line {number}: {error}") from None
        return self._finished()

    def _fields(self, line: str) -> list[str]:
        if not (self._is_fixed and line[:1].isspace()):
            return line.partition(" $ ")[0].split()
        fields = _fixed_fields(line)
        if self._section == "COLUMNS" and self._draft.columns and fields[2] and not fields[1]:
            fields[1] = self._draft.columns[-1].name
        return [field for field in fields if field]

    def _take(self, line: str) -> None:
        fields = self._fields(line)
        if not fields or fields[0].startswith("*"):
            if line[:1].isspace() and len(fields) in (3, 5) and self._is_row(fields[1]):
                raise Unreadable(f"{fields[0][:80]} may be a name or a comment; a comment has its * in column 1")
            self._draft.is_maximized |= line.strip() == _PULP_MAXIMIZES
        elif self._section == "ENDATA":
            raise Unreadable("there is more after ENDATA")
        elif not line[0].isspace() and self._is_heading(fields):
            self._section = fields[0].upper()
            if fields[1:] and self._section not in ("NAME", "LAZYCONS"):  # a name, or how lazy the rows are
                self._data(fields[1:])
        else:
            self._data(fields)

    def _is_heading(self, fields: list[str]) -> bool:
        """Free MPS need not indent its data."""
        word = fields[0].upper()
        if word == "NAME":
            return not self._rows and self._objective is None
        return word in _NOT_LINEAR or (len(fields) <= 2 and len(word) > 2 and word not in _MAXIMIZES)

    def _data(self, fields: list[str]) -> None:
        section = self._section
        if section in self._readers:
            self._readers[section](fields)
        elif section in _NOT_LINEAR:
            raise not_linear(_NOT_LINEAR[section])
        elif section == "SCENARIOS":
            raise Unreadable("the model has several scenarios")
        elif section in ("", "NAME"):
            raise _unexpected(fields, "a section of MPS, such as ROWS")
        else:
            raise Unreadable(f"the model has a section {section[:40]}, which is no part of a plain linear model")

    def _sense(self, fields: list[str]) -> None:
        if len(fields) != 1 or fields[0].upper() not in _MAXIMIZES:
            raise _unexpected(fields, "MIN or MAX")
        self._draft.is_maximized = _MAXIMIZES[fields[0].upper()]

    def _choose_objective(self, fields: list[str]) -> None:
        if len(fields) != 1 or self._objective is not None:
            raise _unexpected(fields, "the name of one row, before ROWS")
        self._chosen_objective = fields[0]

    def _is_row(self, name: str) -> bool:
        return name in self._rows or name == self._objective

    def _row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind == "N" and len(fields) == 6:  # with a priority, a weight and two tolerances
            raise Unreadable("the model has several objectives, or one with a priority")
        if len(fields) != 2 or kind not in ("N", "E", "L", "G"):
            raise _unexpected(fields, "N, E, L or G, and a name")
        name = fields[1]
        if self._is_row(name):
            raise Unreadable(f"two rows are named {name}")
        if kind == "N" and self._objective is None and self._chosen_objective in (None, name):
            self._objective = name
        else:
            self._rows[name] = len(self._rows)
            self._kinds.append(kind)

    def _column(self, fields: list[str]) -> None:
        draft = self._draft
        name = fields[0]
        if fields[1:] in (["'MARKER'", "'INTORG'"], ["'MARKER'", "'INTEND'"]):
            self._among_integers = fields[2] == "'INTORG'"
            return
        if len(fields) not in (3, 5):
            raise _unexpected(fields, "a column, and one or two rows with their values")
        if name not in draft.places:
            draft.column(name).is_integer = self._among_integers
            self._rows_of_column = set()
        elif name != draft.columns[-1].name:
            raise Unreadable(f"two columns are named {name}")
        for row, value in self._pairs(fields[1:]):
            if row in self._rows_of_column:
                raise Unreadable(f"{name} has two values in the row {row}")
            self._rows_of_column.add(row)
            if row == self._objective:
                draft.columns[-1].cost = self._cost_sign * value
            else:
                draft.entries.append((self._rows[row], len(draft.columns) - 1, value))

    def _row_values(self, fields: list[str], values: dict[str, float]) -> None:
        if not 2 <= len(fields) <= 5:
            raise _unexpected(fields, "one or two rows with their values")
        named = len(fields) % 2
        self._require_one_set(fields[:named])
        for row, value in self._pairs(fields[named:]):
            if values.setdefault(row, value) != value:
                raise Unreadable(f"the row {row} has two values in {self._section}")

    def _pairs(self, fields: list[str]) -> Iterator[tuple[str, float]]:
        for row, value in zip(fields[::2], fields[1::2], strict=True):
            if not self._is_row(row):
                raise Unreadable(f"no row is named {row[:80]}")
            yield row, _number(value)

    def _require_one_set(self, names: list[str]) -> None:
        for name in names:
            if (first := self._set_names.setdefault(self._section, name)) != name:
                raise Unreadable(f"{self._section} has two sets, {first} and {name}")

    def _bound(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind in ("SC", "SI"):
            raise not_linear("semi-continuous variables")
        if kind in _BOUNDS_WITH_VALUE and len(fields) in (3, 4):
            *sets, name = fields[1:-1]
            value = _number(fields[-1])
        elif kind in _BOUNDS_WITHOUT and len(fields) in (2, 3, 4):
            *sets, name = fields[1:3]  # CBC adds a value, which means nothing
            if len(fields) == 3 and name not in self._draft.places and fields[1] in self._draft.places:
                name = sets.pop()  # such a value, and no set
            value = math.nan
        else:
            raise _unexpected(fields, "a kind of bound, a set, a column and a value")
        self._require_one_set(sets)
        if name not in self._draft.places:
            raise Unreadable(f"no column is named {name[:80]}")
        self._bounds.setdefault(name, set()).add(kind)
        _set_bound(self._draft.column(name), kind, value)

    def _finished(self) -> Matrix:
        if self._section != "ENDATA":
            raise Unreadable("the file ends before ENDATA")
        if self._chosen_objective not in (None, self._objective):
            raise Unreadable(f"OBJNAME names {self._chosen_objective}, which is no row of the kind N")
        draft = self._draft
        for column in draft.columns:
            kinds = self._bounds.get(column.name, set())
            column.is_binary |= column.is_integer and not kinds
            if column.upper < 0 and kinds <= {"UP", "UI"}:
                raise Unreadable(f"{column.name} has a negative upper bound and no lower one, on which solvers differ")
        for name, kind in zip(self._rows, self._kinds, strict=True):
            draft.rows.append((name, *_limits(kind, self._sides.get(name, 0.0), self._ranges.get(name))))
        draft.offset = -self._cost_sign * self._sides.get(self._objective or "", 0.0)
        return draft.matrix()


def _set_bound(column: Column, kind: str, value: float) -> None:
    if kind in ("LO", "LI", "FX"):
        column.lower = value
    if kind in ("UP", "UI", "FX"):
        column.upper = value
    if kind in ("FR", "MI"):
        column.lower = -math.inf
    if kind in ("FR", "PL"):
        column.upper = math.inf
    column.is_integer |= kind in ("LI", "UI")
    column.is_binary |= kind == "BV"


def _limits(kind: str, side: float, span: float | None) -> tuple[float, float]:
    if kind == "N":
        return -math.inf, math.inf
    if kind == "E":
        return side + min(span or 0, 0), side + max(span or 0, 0)
    if kind == "L":
        return -math.inf if span is None else side - abs(span), side
    return side, math.inf if span is None else side + abs(span)


def _number(text: str) -> float:
    try:
        return float(text.lower().replace("d", "e"))  # Fortran writes 1D3
    except ValueError:
        raise _unexpected([text], "a number") from None


def _unexpected(fields: list[str], expected: str) -> Unreadable:
    return Unreadable(f"expected {expected}, not {' '.join(fields)[:80]!r}")
