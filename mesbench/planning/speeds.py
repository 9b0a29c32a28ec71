"""Wind speeds in tables, and the ways in which a table states their unit."""

import re
from dataclasses import replace

from mesbench.planning.tables import Row
from mesbench.planning.tables.headers import plain_header

_NAMES = (
    *("wind", "windspeed", "winds", "maxwind", "maxwinds", "maximumwind", "maxwindspeed", "windmax", "vmax"),
    *("sustainedwind", "maxsustainedwind", "maximumsustainedwind", "msw", "wspd", "intensity"),
    *("sustainedwindspeed", "maxsustainedwindspeed", "maximumsustainedwindspeed", "maximumwindspeed"),
)
_SPELLINGS = {
    "kt": ("kt", "kts", "kn", "knot", "knots"),
    "mph": ("mph", "mih", "milesperhour"),
    "km/h": ("kmh", "kph", "kmph", "kmhr"),
    "m/s": ("ms", "mps", "ms1", "msec"),
}
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words}
_MISSING = re.compile(r"|n/?a|nan|null|none|[-–.]+|-(1|9+)([.,]0*)?")
IN_KNOTS = "wind in kt"


def speed_headers(*more: str) -> dict[str, tuple[str, ...]]:
    """A column for each unit that a header such as `wind_kt` may end in, and one for a header with none."""
    names = (*_NAMES, *more)
    headers = {f"wind in {unit}": tuple(a + b for a in names for b in words) for unit, words in _SPELLINGS.items()}
    headers[IN_KNOTS] = ("usawind", *headers[IN_KNOTS])  # IBTrACS's one-minute wind
    return headers | {"wind speed": names}


SPEED_COLUMNS = tuple(speed_headers())


def speed_of(row: Row) -> tuple[float, str | None] | None:
    """The number, and its unit if the file states one. None if the row has no wind."""
    column = next((name for name in SPEED_COLUMNS if name in row.cells), None)
    if column is None or _MISSING.fullmatch(cell := row.cells[column].lower()):
        return None
    number, suffix = re.fullmatch(r"(.*?\d) ?([a-z/]*)|.*", cell[:100]).groups()  # type: ignore[union-attr]
    value = replace(row, cells={"wind": number or cell}).number("wind", may_have_thousands=False)
    if value < 0:
        raise row.error(f"the wind is negative: {cell[:20]}")
    stated = [suffix or "", column.partition(" in ")[2], row.units.get(column, "")]
    words = [word for text in stated for word in re.split(r"[,;]| in ", f" {text}")]
    units = {_UNIT_OF[plain] for word in words if (plain := plain_header(word)) in _UNIT_OF}
    if suffix and plain_header(suffix) not in _UNIT_OF:
        raise row.error(f"the wind {cell[:20]!r} has an unknown unit; use {', '.join(_SPELLINGS)}")
    if len(units) > 1:
        raise row.error(f"the wind is said to be both in {' and in '.join(sorted(units))}")
    return value, next(iter(units), None)
