"""The records of a PSS/E RAW file of any revision, as tables with the names that RAWX gives them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import dropwhile

from mesbench.planning.cases.entries import Entry, require_few_buses
from mesbench.planning.cases.psse_syntax import Line, holds_data, split_fields, split_sections
from mesbench.problem.errors import InputError

Tables = defaultdict[str, list[Entry]]

REVISIONS = range(29, 36)
# The tables that make the grid. The others are at most counted, so a fault in one does not matter.
APPLIED = ("caseid", "bus", "load", "generator", "acline", "transformer", "sysswd", "indmach")
# Each table's fields as far as the last that matters, by the first revision that has them so. `-` is any field.
_LAYOUTS = {
    "bus": {29: "ibus name baskv ide gl bl", 31: "ibus name baskv ide"},
    "load": {29: "ibus loadid stat - - pl ql ip iq yp - - - - dgenp - dgenm"},
    "generator": {
        29: f"ibus machid pg {'- ' * 5} mbase zr - - - - stat - pt pb",
        35: f"ibus machid pg {'- ' * 12} stat - pt pb",
    },
    "acline": {
        29: f"ibus jbus ckt rpu xpu bpu rate1 {'- ' * 6} stat",
        34: f"ibus jbus ckt rpu xpu bpu name rate1 {'- ' * 15} stat",
    },
    "sysswd": {29: f"ibus jbus ckt xpu rate1 {'- ' * 11} stat"},
    "facts": {29: "name ibus jbus mode"},
    "indmach": {29: f"ibus imid stat {'- ' * 9} pcode pset"},
    "subnode": {29: "inode name ibus stat"},
    "subswd": {29: "inode jnode swdid name type stat"},
    "transformer": {29: "ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat"},
    "impedances": {29: "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1"},
    "winding": {
        29: f"windv# nomv# ang# wdg#rate1 {'- ' * 9} tab#",
        34: f"windv# nomv# ang# wdg#rate1 {'- ' * 18} tab#",
        35: f"windv# nomv# ang# wdg#rate1 {'- ' * 19} tab#",
    },
}
# A longer record in one of these sections belongs to another, so the sections are out of step.
_MOST_FIELDS = {"fixshunt": 7, "area": 8, "zone": 8, "owner": 8, "iatrans": 8}


def parse(source: str) -> Tables:
    lines = list(dropwhile(lambda line: _is_remark(line) or not line[1].strip(), enumerate(source.split("\n"), 1)))
    # The two lines after the header are the title, whatever they hold.
    lines = lines[:3] + [line for line in lines[3:] if not _is_remark(line)] or [(1, "")]
    header = _entry(lines[0], ["ic", "sbase", "rev"])
    revision = _revision(header, lines)
    layouts = {
        table: by_revision[max(first for first in by_revision if first <= revision)].split()
        for table, by_revision in _LAYOUTS.items()
    }
    tables: Tables = defaultdict(list, caseid=[header])
    substation_blocks = []
    for name, block in split_sections(lines[3:], revision):
        filled = [line for line in block if holds_data(line[1])]
        if name == "bus":
            require_few_buses(len(filled))
        if name == "sub":
            substation_blocks.append(filled)
        elif name == "transformer":
            tables[name] += _transformers(block, layouts)
        else:
            tables[name] += [_record(name, line, layouts) for line in _first_lines(name, filled)]
    _add_substations(tables, substation_blocks, layouts)
    _require_layout(tables, revision)
    return tables


def _is_remark(line: Line) -> bool:
    return line[1].lstrip().startswith("@!")


def _revision(header: Entry, lines: list[Line]) -> int:
    """Before revision 31 the number stands in a comment, if anywhere."""
    stated = re.search(r"(?i)PSS\W?(?:\(\w+\))?\W?E\W(\d\d)\b|RAWD?(\d\d)\b", lines[0][1])
    revision = header.integer("rev", default=0) or (stated and int(stated[1] or stated[2]))
    if not revision:
        start = next((line for line in lines[3:] if holds_data(line[1])), (0, ""))
        if not re.match(r"\s*[1-9]", start[1]):
            return 35
        has_shunts = any("FIXED SHUNT" in text.upper() for _, text in lines)
        return 30 if len(split_fields(start[1], start[0])) in (10, 11) and not has_shunts else 33
    if revision not in REVISIONS:
        raise header.error(f"{revision} is not a supported revision; save the case as one from 29 to 35")
    return revision


def _record(table: str, line: Line, layouts: dict[str, list[str]]) -> Entry:
    if table not in layouts:
        return _counted(table, line)
    read = _branch if table == "acline" else _entry if table in APPLIED else _unapplied
    return read(line, layouts[table])


def _entry(line: Line, names: list[str]) -> Entry:
    return Entry(f"line {line[0]}", dict(zip(names, split_fields(line[1], line[0]), strict=False)))


def _unapplied(line: Line, names: list[str]) -> Entry:
    try:
        return _entry(line, names)
    except InputError:
        return Entry(f"line {line[0]}", {})


def _branch(line: Line, names: list[str]) -> Entry:
    """Some writers state one revision and use another's branches. The seventh field, a name or a rating, tells."""
    cells = split_fields(line[1], line[0])
    seventh = "".join(cells[6:7])
    if seventh.startswith(("'", '"')):
        names = _LAYOUTS["acline"][34].split()
    elif re.match(r"[-+.\d]", seventh) and len(cells) <= 24:
        names = _LAYOUTS["acline"][29].split()
    return Entry(f"line {line[0]}", dict(zip(names, cells, strict=False)))


def _counted(table: str, line: Line) -> Entry:
    """A record of which only the presence matters."""
    entry = Entry(f"line {line[0]}", {})
    cells = re.findall(r"[^\s,]+", re.sub(r"""['"].*['"]""", "name", line[1]).partition("/")[0])
    if len(cells) > _MOST_FIELDS.get(table, len(cells)):
        raise entry.error(f"too long for a record of this section ({table}); is a line with 0 missing or extra?")
    return entry


def _first_lines(table: str, lines: list[Line]) -> Iterator[Line]:
    position = 0
    while position < len(lines):
        yield (line := lines[position])
        position += 3 if table in ("twotermdc", "vscdc") else 1
        if table == "ntermdc":
            parts = ["nconv", "ndcbs", "ndcln"]
            position += sum(_entry(line, ["name", *parts]).integer(part, among=range(1000)) for part in parts)
        # A machine's record may be wrapped, and then goes on with a fraction in place of a bus.
        while table == "indmach" and position < len(lines) and re.match(r"\s*-?\d*\.", lines[position][1]):
            position += 1
    if position > len(lines):
        raise Entry(f"line {lines[-1][0]}", {}).error("the last DC line of the section lacks some of its lines")


def _transformers(block: list[Line], layouts: dict[str, list[str]]) -> Iterator[Entry]:
    pending = block[::-1]
    while pending:
        if not holds_data((line := pending.pop())[1]):
            continue
        first = _entry(line, layouts["transformer"])
        merged = dict(first.fields)
        windings = "123" if first.integer("kbus", default=0) else "12"
        for names in (layouts["impedances"], *([n.replace("#", w) for n in layouts["winding"]] for w in windings)):
            merged |= _next_line(pending, first, names).fields
        yield Entry(f"{first.place} (a transformer)", merged)


def _next_line(pending: list[Line], first: Entry, names: list[str]) -> Entry:
    """A blank line is a winding with every default, if nothing else of this transformer follows it."""
    blank = None
    while pending and not holds_data(pending[-1][1]):
        blank = pending.pop()
    if pending and not _starts_transformer(pending[-1]):
        return _entry(pending.pop(), names)
    if blank is None:
        raise first.error("the transformer lacks some of its lines")
    return _entry(blank, names)


def _starts_transformer(line: Line) -> bool:
    circuit = _entry(line, ["ibus", "jbus", "kbus", "ckt"]).fields.get("ckt", "")
    return circuit.startswith(("'", '"'))


def _add_substations(tables: Tables, blocks: list[list[Line]], layouts: dict[str, list[str]]) -> None:
    """Each has three blocks: itself with its nodes, its switching devices, and its terminals."""
    for station, (nodes, devices) in enumerate(zip(blocks[::3], blocks[1::3], strict=False)):
        for table, lines in (("subnode", nodes[1:]), ("subswd", devices)):
            entries = (_unapplied(line, layouts[table]) for line in lines)
            tables[table] += [Entry(entry.place, {"isub": station, **entry.fields}) for entry in entries]


def _require_layout(tables: Tables, revision: int) -> None:
    """Records of another revision may hold numbers in every place, but not the ones meant."""
    header = tables["caseid"][0]
    lines = tables["acline"]
    for entry in tables["generator"]:
        if entry.number("mbase", default=1) == 0 and entry.number("zr", default=0) > 1:
            raise entry.error(f"the generator has the fields of revision 35, not of {revision}")
    if not header.given("rev") and lines and not any(entry.is_on("stat") for entry in lines):
        raise header.error(f"the revision is not stated, and as {revision} no line is in service; save it as 33")
