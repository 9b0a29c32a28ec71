"""Outages listed one on a row, by id or by end buses and circuit, perhaps with a status."""

import re
from collections.abc import Iterator

from mesbench.planning.outages.elements import WORDS, Element, Elements, same_circuit
from mesbench.planning.tables import Table
from mesbench.planning.tables.headers import plain_header
from mesbench.planning.tables.rows import Row, plain_label
from mesbench.problem.errors import InputError

_STATUS_COLUMNS = {
    "in service": (
        *("inservice", "isinservice", "available", "availability", "online", "closed", "energized", "energised"),
        *("brstatus", "genstatus", "working", "operational", "survived", "up"),
    ),
    "out of service": (
        *("outofservice", "out", "isout", "outage", "outaged", "failed", "failure", "damaged", "tripped", "open"),
        *("offline", "unavailable", "down"),
    ),
    "the status": ("status", "linestatus", "branchstatus", "action"),
}
_OUT = {"open", "opened", "out", "out of service", "outage", "off", "offline", "down", "failed", "tripped", "trip"}
_IN = {"closed", "close", "in", "in service", "on", "online", "up", "ok", "intact", "connected", "energized"}
_STATES = dict.fromkeys(_OUT | {"damaged", "disconnected"}, True) | dict.fromkeys(_IN, False)
_YES = dict.fromkeys(("1", "true", "t", "yes", "y", "x"), True) | dict.fromkeys(("0", "false", "f", "no", "n"), False)

Entries = Iterator[tuple[Row, list[tuple[Element, bool]]]]  # a row, its elements, and whether each is out

SCENARIO_COLUMNS = {
    "scenario": (
        *("scenario", "scenarioid", "scenarioname", "scenariono", "scenarionumber"),
        *("contingency", "contingencyname", "contingencyid", "ctglabel"),
        *("sample", "realization", "realisation", "simulation", "trial", "run", "event", "eventid"),
    ),
    "probability": ("probability", "prob", "p", "weight", "scenarioprobability", "likelihood"),
}
COLUMNS = {
    **SCENARIO_COLUMNS,
    "element": ("element", "elementtype", "type", "kind", "branchdevicetype", "devicetype"),
    "id": ("id", "elementid", "branchid"),
    "from bus": (
        "frombus",
        "fromnumber",
        "frombusnumber",
        "busfrom",
        "busnumfrom",
        "fbus",
        "from",
        "bus1",
        "ibus",
        "i",
    ),
    "to bus": ("tobus", "tonumber", "tobusnumber", "busto", "busnumto", "tbus", "to", "bus2", "busnum1", "jbus", "j"),
    "third bus": ("thirdbus", "tertiarybus", "lastbus", "lastbusnumber", "bus3", "kbus", "k"),
    "circuit": ("circuit", "ckt", "circuitid", "cktid", "linecircuit", "circuitnumber"),
    "bus": ("bus", "busid", "busnumber", "busnum", "numberofbus"),
    **_STATUS_COLUMNS,
}
COLUMNS["from bus"] += ("busnum",)  # PowerWorld's, beside BusNum:1


def _word_of(cell: str) -> str:
    return plain_label(cell).replace("_", " ").replace("-of-", " of ").replace("in-", "in ")


def is_switch_word(cell: str) -> bool:
    return (word := _word_of(cell)) in _YES or word in _STATES


def says_out(cell: str, yes_is_out: bool | None) -> bool | None:
    """None if the cell does not say."""
    if (word := _word_of(cell)) in _YES and yes_is_out is not None:
        return _YES[word] == yes_is_out
    return _STATES.get(word)


def _is_out(row: Row) -> bool:
    """With no status column, a row is an outage."""
    said = set()
    for column, yes_is_out in zip(_STATUS_COLUMNS, (False, True, None), strict=True):
        if column in row.cells:
            if (out := says_out(cell := row.cells[column], yes_is_out)) is not None:
                said.add(out)
            elif is_switch_word(cell):
                raise row.error(f"the status {cell!r} could mean in or out; call the column in_service or out")
            else:
                expected = "open or closed" if yes_is_out is None else "0 or 1"
                raise row.error(f"{column.removeprefix('the ')} should be {expected}, not {cell[:40]!r}")
    if len(said) > 1:
        raise row.error("the status columns contradict each other")
    return said != {False}


def fits(header: list[str], columns: dict[str, int]) -> bool:
    """With a status column and no scenario, the table is one scenario."""
    names_elements = {"element", "id"} <= columns.keys() or {"from bus", "to bus"} <= columns.keys()
    if "scenario" in columns:
        return names_elements or _only_kind(header, columns) is not None
    return {"from bus", "to bus"} <= columns.keys() and bool(columns.keys() & _STATUS_COLUMNS.keys())


def _only_kind(header: list[str], columns: dict[str, int]) -> tuple[str, int] | None:
    """The word and place of a column such as `branch` or `gen_id`, if nothing else could name an element."""
    words = [(re.sub(r"(id|row)$", "", plain_header(cell)), place) for place, cell in enumerate(header)]
    found = [(word, place) for word, place in words if word in WORDS]
    if len(found) != 1 or any(re.search(r"\d", cell) for cell in header):  # numbers head a matrix
        return None
    others = {place for name, place in columns.items() if name not in (*SCENARIO_COLUMNS, *_STATUS_COLUMNS)}
    return found[0] if others <= {found[0][1]} else None


def entries(table: Table, elements: Elements) -> Entries:
    only_kind = _settle_columns(table)
    # A status may go by a name that we do not know.
    suspects = {} if table.columns.keys() & _STATUS_COLUMNS.keys() else table.unused()
    bare = []
    seen: dict[int, set[str]] = {place: set() for place in suspects}
    table.columns |= {str(place): place for place in suspects}
    for row in table:
        _fill_in(row, only_kind)
        named = _named(row, elements)
        if not named and not any(row.cells.get(column) for column in ("element", "from bus")):
            bare.append(row)
        for place, words in seen.items():
            if named and len(words) < 9:
                words.add(_word_of(row.cells[str(place)]))
        yield row, [(element, _is_out(row)) for element in named]
    screen_bare_names(table, bare)
    for place, words in seen.items():
        _require_no_status(table, suspects[place], words)


def _settle_columns(table: Table) -> str | None:
    """Returns the word for the elements, if a column's header gives it for all rows."""
    if only_kind := _only_kind(table.header, table.columns):
        table.columns = {name: at for name, at in table.columns.items() if at != only_kind[1]} | {"id": only_kind[1]}
    table.note_unused()
    if "to bus" not in table.columns and table.columns.get("from bus") == table.columns.get("bus"):
        table.columns.pop("from bus", None)
    if "scenario" not in table.columns:
        table.notes.append(f"{table.path}: there is no column 'scenario', so all rows are one scenario")
    return only_kind[0] if only_kind else None


def _fill_in(row: Row, only_kind: str | None) -> None:
    """The cells for which the table has no column."""
    row.cells.setdefault("scenario", "the only one")
    if only_kind and row.cells["id"]:
        if re.search(r"\d[,; ]+\d", row.cells["id"]):  # or 12,345 would be one number
            raise row.error(f"give one id on each row, not {row.cells['id'][:40]!r}")
        row.cells["element"] = "none" if row.label("id") == "none" else only_kind


def _require_no_status(table: Table, name: str, words: set[str]) -> None:
    is_status = len(words) > 1 or any(says_out(word, None) is False for word in words)
    if is_status and all(map(is_switch_word, words - {""})):
        raise table.error(f"the column {name[:40]!r} looks like a status; call it in_service or out, or remove it")


def screen_bare_names(table: Table, rows: list[Row]) -> None:
    """A row with only a name is a scenario with nothing out, unless it is a remark under the table."""
    names = [(row, row.cells["scenario"]) for row in rows if not row.cells.get("probability")]
    for row, name in names:
        if not re.fullmatch(r"[\w.-]+(?: [\w.-]+){0,2}", name):
            raise row.error(f"is {name[:40]!r} a remark or a scenario? Start a remark with #, or shorten the name")
    if names:
        example = names[0][1][:40]
        table.notes.append(f"{table.path}: empty rows, taken as scenarios with nothing out: {len(names):,} ({example})")


def _named(row: Row, elements: Elements) -> list[Element]:
    cells = row.cells
    has_ends = "to bus" in cells and bool(cells.get("from bus") or cells["to bus"])
    if "element" in cells and (cells["element"] or not has_ends):
        word = row.label("element")
    else:
        word = "branch" if has_ends or cells.get("id") or cells.get("circuit") else "none"
    if word == "none" or (has_ends and cells.get("from bus", "").lower() == "none"):
        if any(cells.get(column, "").strip("0.,")[:1].isdigit() for column in ("id", "from bus", "to bus", "bus")):
            raise row.error("the element is none, but the row names one")
        return []
    if word not in WORDS:
        raise row.error(f"element should be branch, bus, generator or none, not {word[:40]!r}")
    if WORDS[word][0] != "branches":
        return [_at_bus(row, word, elements)]
    if not has_ends and (cells.get("id") or "to bus" not in cells):
        return [elements.by_id(row, word, _id(row))]
    return _branches(row, word, elements)


def _id(row: Row) -> int:
    try:
        return row.integer("id")
    except InputError as error:
        raise InputError(f"{error} (it is a bus's number, or a branch's or generator's row in the case)") from None


def _branches(row: Row, word: str, elements: Elements) -> list[Element]:
    ends = (row.integer("from bus"), row.integer("to bus"))
    circuit = row.cells.get("circuit", "")
    if row.cells.get("third bus") and (third := row.integer("third bus")):
        return elements.windings(row, (*ends, third), circuit or row.cells.get("id", ""))
    if not (key := row.cells.get("id") and row.label("id")):
        return [elements.by_ends(row, word, ends, circuit)]
    parallel = elements.between(row, word, ends)
    found = [item for item in parallel if str(item.id) == key]
    if circuit:
        found = [item for item in found if same_circuit(item.circuit, circuit)]
    elif not (found and "element" in row.cells):  # PSS/E calls a circuit its id
        found += [item for item in parallel if same_circuit(item.circuit, key) and item not in found]
    if len(found) != 1:
        cause = "could be a row or a circuit" if found else "is not that of this branch"
        raise row.error(f"the id {key[:20]!r} {cause}; give the id, or the buses and the circuit")
    return [Element("branches", found[0].id)]


def _at_bus(row: Row, word: str, elements: Elements) -> Element:
    """A bus or a generator. Where the row gives both an id and a bus, they must agree."""
    if row.cells.get("to bus") and row.integer("to bus"):
        raise row.error(f"a {word} has no to bus")
    column = next((column for column in ("bus", "from bus") if row.cells.get(column)), None)
    if column is None:
        return elements.by_id(row, word, _id(row))
    bus = row.integer(column)
    there = [bus] if WORDS[word][0] == "buses" else elements.generators_at(bus)
    if not row.cells.get("id") and len(there) == 1 and row.cells.get("circuit", "") in ("", "1"):
        return elements.by_id(row, word, there[0])
    if row.cells.get("id") and _id(row) in there:
        return elements.by_id(row, word, _id(row))
    listed = ", ".join(map(str, there[:8])) or "none in service"
    raise row.error(f"the id should be that of a {word} at bus {bus}: {listed}")
