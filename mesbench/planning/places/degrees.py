"""A latitude or longitude in a table: decimal, or in degrees, minutes and seconds, and with its hemisphere."""

import math
import re
from dataclasses import replace

from mesbench.planning.tables.rows import Row

_SIDES = {"latitude": "NS", "longitude": "EW"}
_SIDE = r"north|south|east|west|[nsew]"
_WITH_SIDE = re.compile(rf"(?:({_SIDE})[ .]*+)?(.*?)(?:[ ,]*+({_SIDE})\.?)?", re.IGNORECASE | re.DOTALL)
# A typed ˚ or ´ comes out of Unicode's normalization as a blank and a combining mark.
_DEGREE_MARK = r"[°oşєd*˚\u030a]"  # º comes out as o, and its byte is ş or є in other code pages
_STATED_SIDE = re.compile(rf"(?:deg(?:rees?)?\.?|{_DEGREE_MARK})? ?_?({_SIDE})")
_MINUTE_MARK = r"[m'′’‘`´\u0301]"
_SECOND_MARK = r"(?:[\"”“″]|(?: ?['′’‘`´\u0301]){1,2})"
_UNIT_WORDS = {
    mark: re.compile(rf"{word}\.?", re.IGNORECASE)
    for mark, word in (("°", "deg(rees?)?"), ("′", "min(utes?)?"), ("″", "sec(onds?)?"))
}
_SIXTIETHS = r"[0-5]?\d(?:[.,]\d+)?"
_SEXAGESIMAL = re.compile(
    rf"([-−+]?) ?(\d{{1,3}})(?: ?{_DEGREE_MARK}[ :]?|[-: ]|: | : )({_SIXTIETHS})"
    rf"(?:(?: ?{_MINUTE_MARK}[ :]?|[-: ]|: | : )({_SIXTIETHS}) ?{_SECOND_MARK}?| ?{_MINUTE_MARK})?",
    re.IGNORECASE,
)
_DOTTED = re.compile(r"([-−+]?)(\d{1,3})\.([0-5]\d)\.([0-5]\d(?:\.\d+)?)")
_PACKED = re.compile(r"([-−+]?)(\d{2,3})([0-5]\d)([0-5]\d(?:[.,]\d+)?)")
_UNIT_IN_S = re.compile(r"(m ?[\d.,]+) ?s(?!\w\w)|(M ?[\d.,]+) ?S(?!\w\w)")  # seconds, and no hemisphere
_PACKED_UNIT = re.compile(r"d[.,]?mm")  # as in DD.MMSS or DDMM.MM, which look like decimal degrees


def degrees_of(row: Row, axis: str) -> float:
    """Degrees, with any hemisphere from the cell, a column beside it or the unit. They never have thousands."""
    column = f"substation {axis}" if not row.cells[axis] and row.cells.get(f"substation {axis}") else axis
    unit = row.units.get(column, "")
    sides = _SIDES[axis]
    if unit.startswith("rad"):
        raise row.error(f"{axis} should be in decimal degrees, not in radians")
    value, side = _angle(row, column, sides)
    value = _with_other_columns(row, axis, value)
    if not side and (stated := _STATED_SIDE.fullmatch(row.cells.get(f"{axis} hemisphere", "").lower() or unit)):
        side = stated[1][0].upper()
    if side != sides[1]:
        return value
    # Nobody writes 95°E as −95°W, but near the meridian and the equator some do.
    if -10 < value < 0:
        raise row.error(f"{axis} {value:g} is both negative and {side}; give the sign or the hemisphere")
    return -abs(value)


def _angle(row: Row, column: str, sides: str) -> tuple[float, str]:
    """A cell's degrees, and its hemisphere's letter if it has one."""
    cell = row.text(column)
    unit = row.units.get(column, "")
    text, side = _without_side(cell[:101])
    if len(side) > 1 or side not in sides or not any(map(str.isdigit, text)):
        raise row.error(f"{column} should be a number, not {cell[:40]!r}")
    may_be_packed = side or "dmmss" in unit
    found = _SEXAGESIMAL.fullmatch(text) or _DOTTED.fullmatch(text) or (may_be_packed and _PACKED.fullmatch(text))
    if found:
        degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.group(2, 3, 4))
        return (-1 if found[1] in ("-", "−") else 1) * (degrees + minutes / 60 + seconds / 3600), side
    if _PACKED_UNIT.search(unit):
        raise row.error(f"{column} {cell[:40]!r} is in {unit[:20]}; write it as 95:12:30, or in decimal degrees")
    if text != cell:
        row = replace(row, cells={column: text or cell})
    return row.number(column, may_have_thousands=False), side


def _without_side(cell: str) -> tuple[str, str]:
    """Also without a word for degrees after a decimal number."""
    if cell[0] in "-0123456789" and cell[-1].isdigit():
        return cell, ""
    cell = _UNIT_IN_S.sub(r"\1\2″", _as_marks(cell))
    before, text, after = _WITH_SIDE.fullmatch(cell).groups("")  # type: ignore[union-attr]
    return re.sub(rf"(?i)^([^a-z]*\d) ?{_DEGREE_MARK}$", r"\1", text), (before[:1] + after[:1]).upper()


def _as_marks(cell: str) -> str:
    for mark, word in _UNIT_WORDS.items():
        cell = word.sub(mark, cell)
    return cell


def _with_other_columns(row: Row, axis: str, degrees: float) -> float:
    """Minutes and seconds may have columns of their own."""
    parts = {f"{axis} minutes": 60, f"{axis} seconds": 3600}
    if not (given := [column for column in parts if row.cells.get(column)]):
        return degrees
    values = {column: row.number(column, may_have_thousands=False) for column in given}
    if not (degrees.is_integer() and all(0 <= value < 60 for value in values.values())):
        raise row.error(f"{axis} should be in decimal degrees, or in whole ones beside minutes from 0 to 60")
    return degrees + math.copysign(sum(value / parts[column] for column, value in values.items()), degrees)
