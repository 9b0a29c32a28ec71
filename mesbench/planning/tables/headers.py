"""Which column is which, and in what unit."""

import re
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches

Spellings = Mapping[str, Sequence[str]]  # a column's name, and the headers that mean it, best first

BUS_HEADERS = ("bus", "busid", "busi", "busnumber", "busnum", "busno", "numberofbus", "node", "nodeid", "id", "number")
_BRACKETS = re.compile(r"\((.*?)\)|\[(.*?)\]")
_UNIT = re.compile(
    r"(?:decimal )?(?:deg(?:rees?)?\.?|°|[oşє](?=[nsew]))[ _]?(?:[nsew]|north|south|east|west)?|rad(?:ians?)?"
    r"|k?m|met(?:er|re)s?|mi|miles?|ft|feet|%|percent|p\.?u\.?|\S{1,5} ?(?:/|per) ?[km]wh?"
    r"|[km]w|[$€£]|usd|eur|gbp|kts?|knots?|mph|kph|km/?h|m/s"
    r"|units?|year|month|day|hours?|h|utc|yy[-ymdhs:/ ]*|hh:?mm|text|bb|n/a|no\.|[-–#]+|\(\D*\)|\[\D*\]"
)


def plain_header(cell: str) -> str:
    return re.sub(r"[^a-z0-9]", "", _BRACKETS.sub("", cell[:200].lower()))


def columns_of(header: Sequence[str], spellings: Spellings) -> dict[str, int]:
    names = [plain_header(cell) for cell in header]
    found = {column: [names.index(word) for word in words if word in names] for column, words in spellings.items()}
    return {column: places[0] for column, places in found.items() if places}


def header_fault(header: Sequence[str], columns: dict[str, int], spellings: Spellings) -> str | None:
    names = [plain_header(cell) for cell in header]
    absent = [column for column in spellings if column not in columns and " " not in column]
    known = {word for words in spellings.values() for word in words}
    for place, name in enumerate(names):
        if place in columns.values():
            if names.count(name) > 1:
                return f"the column {header[place]!r} appears twice"
        elif len(name) > 5 and name not in known and (meant := get_close_matches(name, absent, 1, 0.8)):
            return f"unknown column {header[place]!r} (did you mean {meant[0]!r}?)"
    return None


def unit_in(header: str) -> str:
    """The `°w` of `Longitude (°W)`, the `w` of `lon_w`, or the `%` of `Probability %`."""
    if found := re.fullmatch(r"(?:lon|lng|lat)\w*?(w|west|south)", plain_header(header)):
        return found[1]
    if found := _BRACKETS.search(header[:200]):
        return (found[1] or found[2] or "").strip().lower()
    return "%" if "%" in header else ""


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell[:200].lower()))


def are_units(cells: Collection[str]) -> bool:
    """A table made from netCDF, as IBTrACS's is, gives a pure number the unit 1."""
    blank = ("", "1") if "degrees_north" in cells else ("",)
    return any(cells) and all(is_unit(cell) for cell in cells if cell not in blank)
