"""PSLF .epc files. powerio reads buses, loads, generators and lines.

It leaves a transformer's impedance on the transformer's own base, and takes the sections of one
line for parallel lines, so those two are done here. It is not shown the sections that are only
counted, since a fault in one would make it refuse the whole case.
"""

import re
from collections import defaultdict

from mesbench.planning.cases.by_powerio import Census, read_by_powerio
from mesbench.planning.cases.entries import Entry
from mesbench.planning.cases.equipment import Equipment, Link, ratio_of
from mesbench.problem.errors import InputError

_HEADING = re.compile(r"([a-z][\w -]{0,40}?) data\b\s*(?:\[\s*(\d{1,9})\s*\])?", re.IGNORECASE)
_TOKEN = re.compile(r'"[^"]*"|:|[^\s":]+|"')
# The fields before and after a record's colon, as far as the last that matters. `-` is any field.
_LAYOUTS = {
    "bus": ("bus name", "ty"),
    "load": ("bus", "st mw"),
    "generator": ("bus", f"st {'- ' * 8} pmax"),
    "branch": ("from - - to - - ck se", f"st - react - rate1 {'- ' * 35} ohms"),
    "transformer": (
        "from - - to - - ck",
        f"st {'- ' * 8} tert - - - - tbase - ps_x - pt_x - ts_x vnomp vnoms vnomt anglp - - rate1 {'- ' * 9}"
        f"tapp tapfp tapfs tapft {'- ' * 24} ohms tbasept tbasets - - rates1 - - ratet1",
    ),
}
_MAIN = ("bus", "load", "generator", "branch")
_IRRELEVANT = re.compile(r"area|zone|owner|ba|substation|transaction|qtable|gcd|interface.*|injgr.*|dc (bus|converter)")
_IGNORED = {
    **dict.fromkeys(("shunt", "svd"), "shunts"),
    "dc line": "DC lines",
    "z table": "impedance correction tables",
}
_UNSUPPORTED = {"motor": "load", "breaker": "connections"}  # and what would be lost with each
_LOAD_FIELDS = 20  # after the colon; later versions add distributed generation
_OPEN_WINDING = {4: "p", 2: "s", 3: "t"}  # by the status of a three-winding transformer
_REQUIRED = {"bus": "ty", "load": "mw", "generator": "pmax", "branch": "react", "transformer": "ps_x"}

Record = tuple[int, str]  # its first line's number, and its text without the marks of continuation


def read(source: str) -> Equipment:
    parameters, records = _sections(source)
    for table, lost in _UNSUPPORTED.items():
        if listed := records.get(table):
            raise InputError(
                f"line {listed[0][0]}: {table} data is not supported, and its {lost} would be lost; save as .raw"
            )
    tables = {table: [_entry(table, record) for record in records[table]] for table in _LAYOUTS}
    census = Census(*(len(tables[table]) for table in _MAIN))
    equipment = read_by_powerio(_plain_text(parameters, records), "pslf", census)
    equipment.buses |= {entry.integer("bus"): False for entry in tables["bus"] if entry.integer("ty") == -4}
    equipment.names = {entry.integer("bus"): entry.text("name") for entry in tables["bus"]}
    for entry in tables["load"] + tables["generator"]:
        entry.is_on("st")
    for entry in tables["branch"] + tables["transformer"]:
        if entry.number("ohms", default=0) == 1:
            raise entry.error("impedances in ohms are not supported; save the case with them in per unit")
    _join_sections(equipment, tables["branch"])
    for entry in sorted(tables["transformer"], key=lambda entry: entry.integer("tert") > 0):
        _add_transformer(equipment, entry)
    _count_ignored(equipment, records)
    return equipment


def _sections(source: str) -> tuple[list[str], defaultdict[str, list[Record]]]:
    """The lines of solution parameters, and each table's records. A heading need not state their count."""
    parameters, lines = _without_text_blocks(source)
    records: defaultdict[str, list[Record]] = defaultdict(list)
    table = ""
    heading = 0
    due = None
    pieces: list[Record] = []
    for number, line in lines:
        if (match := _HEADING.match(line.lower())) or line.lower() == "end":
            if table in _LAYOUTS and (pieces or due not in (None, len(records[table]))):
                raise InputError(f"line {heading}: the count of {table} records is not the number that follow")
            if not match:
                return parameters, records
            table = " ".join(match[1].split())
            heading = number
            pieces = []
            due = len(records[table]) + int(match[2]) if match[2] else None
        elif not table:
            raise InputError(f"line {number}: stands outside any section, such as 'bus data'")
        else:
            pieces.append((number, line.removesuffix("/")))
            if not line.endswith("/"):
                records[table].append((pieces[0][0], " ".join(piece for _, piece in pieces)))
                pieces = []
    last_line = source.count("\n") + 1
    raise InputError(f"line {last_line}: the file has no 'end'; is it cut short?")


def _without_text_blocks(source: str) -> tuple[list[str], list[Record]]:
    """The lines of solution parameters; and the numbered lines outside those, the title and comments."""
    parameters = []
    lines = []
    text_block = ""
    for number, line in enumerate(map(str.strip, source.split("\n")), 1):
        if not line or line.startswith(("#", "@!")):
            continue
        if text_block:
            if line == "!":
                text_block = ""
            elif text_block == "solution parameters":
                parameters.append(line)
        elif line.lower() in ("title", "comments", "solution parameters"):
            text_block = line.lower()
        elif not line.startswith(("!", "//")):
            lines.append((number, line))
            if line.lower() == "end":
                break
    return parameters, lines


def _plain_text(parameters: list[str], records: dict[str, list[Record]]) -> str:
    """Each record keeps its line's number, for powerio's messages."""
    lines = ["solution parameters", *parameters, "!"] if parameters else []
    for table in sorted((table for table in _MAIN if records[table]), key=lambda table: records[table][0]):
        lines.append(f"{table} data [{len(records[table])}]")
        for number, text in records[table]:
            lines += [""] * (number - 1 - len(lines)) + [text]
    return "\n".join([*lines, "end\n"])


def _entry(table: str, record: Record) -> Entry:
    place = f"line {record[0]}"
    tokens = _TOKEN.findall(record[1])
    if ":" not in tokens or '"' in tokens:
        raise InputError(f"{place}: a {table} record needs a colon, and every quote closed")
    colon = tokens.index(":")
    before, after = _LAYOUTS[table]
    pairs = [*zip(before.split(), tokens[:colon], strict=False), *zip(after.split(), tokens[colon + 1 :], strict=False)]
    entry = Entry(place, dict(pairs))
    entry.number(_REQUIRED[table])
    return entry


def _count_ignored(equipment: Equipment, records: dict[str, list[Record]]) -> None:
    for table, listed in records.items():
        if table not in _LAYOUTS and not _IRRELEVANT.fullmatch(table):
            equipment.counts[f"{_IGNORED.get(table, f'records of {table} data')} ignored"] += len(listed)
    for _, text in records["load"]:
        tokens = _TOKEN.findall(text)
        later = tokens[tokens.index(":") + 1 + _LOAD_FIELDS :]
        has_more = any(re.fullmatch(r"-?\d*\.\d+", token) and float(token) for token in later)
        equipment.counts["loads with later fields, such as distributed generation, that are ignored"] += has_more


def _join_sections(equipment: Equipment, entries: list[Entry]) -> None:
    lines: dict[tuple[int, int, str], tuple[Link, set[str]]] = {}
    links = []
    for link, entry in zip(equipment.links, entries, strict=True):
        status = entry.integer("st", among=range(3))
        link.circuit = entry.text("ck")
        link.in_service = status > 0
        link.x = 0.0 if status == 2 else link.x  # bypassed
        key = min(link.from_bus, link.to_bus), max(link.from_bus, link.to_bus), link.circuit
        whole, sections = lines.setdefault(key, (link, set()))
        if whole is link or entry.text("se") in sections:
            links.append(link)
        else:
            whole.x += link.x
            whole.in_service = whole.in_service and link.in_service
            whole.rating = min(whole.rating or link.rating, link.rating or whole.rating)
            equipment.counts["further sections of a line joined to its first"] += 1
        sections.add(entry.text("se"))
    equipment.links = links


def _add_transformer(equipment: Equipment, entry: Entry) -> None:
    has_three = entry.integer("tert") > 0
    status = entry.integer("st", among=range(5 if has_three else 2))

    def winding(end: str, letter: str, rating: str) -> Link:
        bus = entry.bus(end, equipment.kv)
        tap = entry.positive(f"tapf{letter}", default=1.0)
        if letter == "p":
            tap += entry.positive("tapp", default=1.0) - 1
        if kv := equipment.kv[bus]:
            tap *= ratio_of(entry.positive(f"vnom{letter}", default=kv), kv)
        shift = entry.number(f"angl{letter}", default=0)
        mva = entry.number(rating, default=0)
        closed = status != 0 and _OPEN_WINDING.get(status) != letter
        return Link(bus, 0, "transformer", 0.0, mva, closed, tap, shift, entry.text("ck"))

    def reactance(name: str, base: str) -> float:
        own_base = entry.positive(base, default=entry.positive("tbase", default=equipment.base_mva))
        return entry.number(name) * equipment.base_mva / own_base

    primary = winding("from", "p", "rate1")
    secondary = winding("to", "s", "rates1")
    if has_three:
        pairs = reactance("ps_x", "tbase"), reactance("ts_x", "tbasets"), reactance("pt_x", "tbasept")
        equipment.add_three_winding([primary, secondary, winding("tert", "t", "ratet1")], *pairs)
    else:
        primary.to_bus = secondary.from_bus
        primary.tap /= secondary.tap
        primary.x = reactance("ps_x", "tbase") * secondary.tap**2
        equipment.links.append(primary)
