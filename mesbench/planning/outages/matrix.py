"""Outages as a matrix: a row for each scenario, a column for each element, and 1 for out."""

import re
from dataclasses import replace

from mesbench.planning.outages.elements import WORDS, Element, Elements
from mesbench.planning.outages.listing import SCENARIO_COLUMNS, Entries, is_switch_word, says_out, screen_bare_names
from mesbench.planning.tables import Table
from mesbench.planning.tables.rows import Row, plain_label

# 12, branch 12, bus_4, gen3; 2-3, or line 2-3-1 with a circuit
_HEADING = re.compile(rf"(?:({'|'.join(WORDS)})[ _#:]?)?(-?\d{{1,30}})(?: ?[-–_] ?(\d{{1,30}})(?:[-–_ #(]+(\w+)\)?)?)?")


def fits(header: list[str], columns: dict[str, int]) -> bool:
    """Most headings must name elements: a title may be `Scenario, 2026`."""
    others = [cell for place, cell in enumerate(header) if cell and place not in columns.values()]
    count = sum(bool(_HEADING.fullmatch(plain_label(cell))) for cell in others)
    return "scenario" in columns and count >= max(1, len(others) / 2)


def entries(table: Table, elements: Elements) -> Entries:
    named = _elements(table, elements)
    table.columns |= {str(place): place for place in named}
    table.note_unused()
    others = table.unused()
    table.columns |= {str(place): place for place in others}
    first_rows: dict[str, list[Element]] = {}
    marked: set[int] = set()
    bare = []
    blank = None
    has_zeros = False
    marks = 0
    cells = 0
    for row in table:
        others = {place: name for place, name in others.items() if is_switch_word(row.cells[str(place)] or "0")}
        marked |= {place for place in others if row.cells[str(place)]}
        out, row_has_zeros, empty = _states(table, row, named)
        has_zeros |= row_has_zeros
        if empty is not None and not blank:
            blank = row.error(f"the cell under {empty!r} is empty, but others hold 0")
        if blank and has_zeros:
            raise blank
        if first_rows.setdefault(row.label("scenario"), out) != out:
            raise row.error(f"scenario {row.cells['scenario'][:40]!r} already has a row")
        marks += len(out)
        cells += len(named)
        kept = {
            name: row.cells[name] for name in SCENARIO_COLUMNS if name in row.cells
        }  # the row outlives its many cells
        if not (out or has_zeros):
            bare.append(replace(row, cells=kept))
        yield replace(row, cells=kept), [(element, True) for element in out]
    screen_bare_names(table, bare)
    for place in sorted(marked & others.keys()):
        raise table.error(f"the column {others[place][:40]!r} holds only 0 and 1, but names no element")
    table.notes.append(f"{table.path}: read as a matrix in which 1 means out; {marks:,} of its {cells:,} cells do")


def _states(table: Table, row: Row, named: dict[int, Element]) -> tuple[list[Element], bool, str | None]:
    """What is out, whether anything is said to be in service, and the heading of the first empty cell."""
    out = []
    has_zeros = False
    empty = None
    for place, element in named.items():
        if (cell := row.cells[str(place)]) == "0":
            has_zeros = True
        elif not cell:
            empty = empty or table.header[place]
        elif (is_out := says_out(cell, yes_is_out=True)) is None:
            raise row.error(f"the cell under {table.header[place]!r} should be 0 or 1, not {cell[:40]!r}")
        elif is_out:
            out.append(element)
        else:
            has_zeros = True
    return out, has_zeros, empty


def _elements(table: Table, elements: Elements) -> dict[int, Element]:
    row = Row(table.path, table.line, {}, None, table.sheet.counted_in)
    places: dict[Element, int] = {}
    for place, heading in table.unused().items():
        if not (found := _HEADING.fullmatch(plain_label(heading))):
            continue
        word = found[1] or "branch"
        if found[3] and WORDS[word][0] != "branches":
            raise row.error(f"the heading {heading!r} should give a {word} by its id alone")
        if found[3]:
            element = elements.by_ends(row, word, (int(found[2]), int(found[3])), found[4] or "")
        else:
            element = elements.by_id(row, word, int(found[2]))
        if places.setdefault(element, place) != place:
            raise row.error(f"the columns {table.header[places[element]]!r} and {heading!r} are the same element")
    return {place: element for element, place in places.items()}
