"""PowerWorld's auxiliary files.

PowerWorld has up to three names for a field, in any letter case, and powerio takes one that it
does not know as 0. So it is handed the main objects written afresh, under names that it knows.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from mesbench.planning.cases.by_powerio import Census, read_by_powerio
from mesbench.planning.cases.entries import Entry, require_few_buses
from mesbench.planning.cases.equipment import Equipment, Link, Power, agree, ratio_of
from mesbench.problem.errors import InputError

_NOISE = re.compile(r'(?P<text>"[^"\n]*")|//[^\n]*|<SUBDATA\b(?s:.*?)(?:</SUBDATA>|\Z)', re.IGNORECASE)
_BLOCK = re.compile(r'(?P<heading>[^{}]*+)\{(?P<body>(?:"[^"\n]*+"|[^"{}]++|")*+)\}')
_LONG_HEADING = re.compile(r"DATA\b[^(]*\(\s*(\w+)\s*,\s*\[([^\]]*)\]([^)]*)\)", re.IGNORECASE)
_SHORT_HEADING = re.compile(r"(\w++)[^(]*+\(([^)]*)\)()")
_VALUE = re.compile(r'"(?:[^"]|"")*"|[^\s"]+|"')
_COMMA_VALUE = re.compile(r'(?:^|,)\s*("(?:[^"]|"")*"|[^,]*)')

Blocks = dict[str, list[list[Entry]]]
Objects = dict[str, dict[tuple[object, ...], Entry]]

# For each kind of object that is read: the concise name of each field, and its other names.
_NAMES = {
    "bus": "number=busnum nomkv=busnomvolt status=busstatus=buscat namenomkv=busname_nomvolt loadmw=busloadmw",
    "load": "busnum=busname_nomvolt=busnamenomkv id=loadid status=loadstatus mw=loadmw "
    "smw=loadsmw imw=loadimw zmw=loadzmw",
    "gen": "busnum=busname_nomvolt=busnamenomkv id=genid status=genstatus mwmax=genmwmax mwmin=genmwmin",
    "branch": "busnumfrom=busnum=busname_nomvolt=busnamenomkvfrom busnumto=busnum:1=busname_nomvolt:1=busnamenomkvto "
    "circuit=linecircuit status=linestatus x=linex tap=linetap=linexfratio phase=linephase limitmvaa=lineamva "
    "xxfbase=linex:1 tapxfbase=linetap:1 tapfixedfrom=xffixedtap tapfixedto=xffixedtap:1 isxf=linexfmr "
    "xfnomkvbasefrom=xfnominalkv xfnomkvbaseto=xfnominalkv:1 bypass=seriescapstatus",
}
_CONCISE = {
    kind: {name: group.split("=")[0] for group in groups.split() for name in group.split("=")}
    for kind, groups in _NAMES.items()
}
_ENDS = {"bus": ["number"], "load": ["busnum"], "gen": ["busnum"], "branch": ["busnumfrom", "busnumto"]}
# Two ways to state one quantity. Within a block the second counts; a later block's first replaces it.
_RIVALS = {"xxfbase": ["x"], "tapxfbase": ["tap"], "mw": ["smw", "imw", "zmw"]}
_OF_ONE_END = ("tap", "tapxfbase", "tapfixedfrom", "tapfixedto", "xfnomkvbasefrom", "xfnomkvbaseto")
_IGNORED = {"shunt": "shunts", "dctransmissionline": "DC lines", "vscdcline": "VSC DC lines"}
_IRRELEVANT = re.compile(
    r"pwcaseinformation|owner|substation|area|superarea|zone|balancingauthority|limitset|ratingsetname\w+|gic\w+"
    r"|\w+_options(_value)?|(contingency|ctg|interface|injectiongroup)\w*|partpoint|postpowerflowactions"
)
_HARMLESS_ACTION = re.compile(r"entermode|solvepowerflow|resettoflatstart|(un)?selectall|log\w+|save\w+")
_SWITCHES = {"breaker", "disconnect", "load break disconnect", "ground disconnect", "fuse", "zbr"}

# The names of the primary, secondary, tertiary and star bus, across PowerWorld's versions.
_BUS_FIELDS = [
    (
        *(f"{stem}{place}" for stem in ("busnum3w", "busnum", "busidentifier", "busname_nomvolt")),
        *(f"{stem}{side}" for stem in ("busnum", "busidentifier", "busnamenomkv")),
    )
    for place, side in (("", "pri"), (":1", "sec"), (":2", "ter"), (":3", "star"))
]
_NAME_AND_KV = re.compile(r"(.*)_ *(\d+\.?\d*)")


class Block(NamedTuple):
    kind: str  # in lower case, as are the names of its fields
    line: int
    names: list[str]
    body: str
    has_commas: bool

    def entries(self) -> Iterator[Entry]:
        """An object starts on a line of its own, and may go on over several."""
        values: list[str] = []
        place = ""
        for number, line in enumerate(self.body.split("\n"), self.line):
            if not (line := line.strip()):
                continue
            place = place if values else f"line {number}"
            values += [value.strip() for value in (_COMMA_VALUE if self.has_commas else _VALUE).findall(line)]
            if len(values) > len(self.names) or '"' in values:
                break
            if len(values) == len(self.names):
                texts = (value.strip('"').strip() for value in values)
                yield Entry(place, dict(zip(self.names, texts, strict=True)))
                values = []
        if values:
            raise InputError(f"{place}: a {self.kind} row should have {len(self.names)} values, with quotes closed")

    def size(self) -> int:
        """For objects that are not read, whose faults do not matter: at worst, each line is taken for one."""
        try:
            return sum(1 for _ in self.entries())
        except InputError:
            return sum(bool(line.strip()) for line in self.body.split("\n"))


def blocks_of(source: str) -> Iterator[Block]:
    text = _NOISE.sub(lambda match: match["text"] or "\n" * match[0].count("\n"), source)
    offset = 0
    line = 1
    while match := _BLOCK.match(text, offset):
        heading = match["heading"].strip()
        line += match["heading"].count("\n")
        if re.match(r"SCRIPT\b", heading, re.IGNORECASE):
            yield Block("script", line, [], match["body"], False)
        elif parts := _LONG_HEADING.fullmatch(heading) or _SHORT_HEADING.fullmatch(heading):
            names = [name.strip().lower().removesuffix(":0") for name in parts[2].split(",")]
            yield Block(parts[1].lower(), line, names, match["body"], "CSV" in parts[3].upper())
        else:
            raise InputError(f"line {line}: a block has no heading such as 'DATA (Bus, [BusNum, …])'")
        offset = match.end()
        line += match["body"].count("\n")
    if rest := text[offset:].lstrip():
        line += text.count("\n", offset, len(text) - len(rest))
        raise InputError(f"line {line}: a block is never closed; is the file cut short?")


def read(source: str) -> Equipment:
    blocks, bases, counts = _sorted_blocks(source)
    objects = _merged(blocks)
    _require_loads(objects)
    census = Census(*(len(objects[kind]) for kind in _ENDS))
    equipment = read_by_powerio(_plain_text(objects), "powerworld", census)
    equipment.counts.update(counts)
    equipment.names = {bus.integer("number"): bus.text("name", "busname") for bus in objects["bus"].values()}
    if bases:
        equipment.base_mva = bases[-1].positive("mvabase", "valuefield", "value")
    else:
        equipment.notes.append("the file states no MVA base, so it is taken as 100")
    for link, entry in zip(equipment.links, objects["branch"].values(), strict=True):
        _finish_branch(equipment, link, entry)
    _add_distributed_generation(equipment, objects)
    slack = (bus for bus in objects["bus"].values() if bus.text("slack", "busslack").lower() == "yes")
    equipment.slack_buses = {bus.integer("number") for bus in slack}
    _find_stars(equipment, [entry for block in blocks["3wxformer"] for entry in block])
    return equipment


def _sorted_blocks(source: str) -> tuple[Blocks, list[Entry], Counter[str]]:
    """The blocks that are read, each statement of the MVA base, and a count of what is ignored."""
    # powerio states the base in a comment.
    written = re.search(r"^// baseMVA (\S+)", source, re.MULTILINE)
    bases = [Entry("the comment on baseMVA", {"valuefield": written[1]})] if written else []
    blocks = defaultdict(list)
    counts = Counter[str]()
    for block in blocks_of(source):
        kind = "branch" if block.kind == "transformer" else block.kind
        if kind in (*_ENDS, "3wxformer"):
            blocks[kind].append(list(block.entries()))
        elif kind == "sim_solution_options_value":
            bases += [entry for entry in block.entries() if entry.text("variablename", "option").lower() == "mvabase"]
        elif kind == "sim_solution_options" and "mvabase" in block.names:
            bases += block.entries()
        elif kind == "script":
            _require_harmless(block)
            counts["SCRIPT blocks not run"] += 1
        elif not _IRRELEVANT.fullmatch(kind):
            counts[f"{_IGNORED.get(kind, f'{kind[:40]} objects')} ignored"] += block.size()
    return blocks, bases, counts


def _require_harmless(script: Block) -> None:
    for statement in re.sub(r'"[^"\n]*"', "", script.body).split(";"):
        action = statement.partition("(")[0].strip()
        if action and not _HARMLESS_ACTION.fullmatch(action.lower()):
            raise InputError(
                f"line {script.line}: scripts are not run, and {action[:30]!r} could change the grid; "
                "run it in PowerWorld and save the case, or remove it"
            )


def _require_loads(objects: Objects) -> None:
    if not objects["load"]:
        for bus in objects["bus"].values():
            if bus.number("loadmw", default=0):
                raise bus.error("the bus has load, but the file has no Load objects; save those too")


def _add_distributed_generation(equipment: Equipment, objects: Objects) -> None:
    for load, entry in zip(list(equipment.loads), objects["load"].values(), strict=True):
        running = load.in_service and entry.is_on("diststatus", default=False)
        source_mw = entry.number("distmwinput", "distmw", default=0)
        equipment.add_injection(Power(load.bus, source_mw, running), "distributed generators")


def _merged(blocks: Blocks) -> Objects:
    """A later block changes the objects of an earlier one. A key is an object's buses and its id."""
    objects: Objects = {kind: {} for kind in _ENDS}
    buses: dict[str, int] = {}
    require_few_buses(max(map(len, blocks["bus"]), default=0))
    for kind, known in objects.items():
        for entries in blocks[kind]:
            seen = set()
            for place, fields in entries:
                stated = {_CONCISE[kind].get(name, name): text for name, text in fields.items() if text}
                entry = Entry(place, _named_by_object_id(kind, stated) | stated)
                if kind == "bus":
                    number = entry.integer("number", among=range(1, 2**31))
                    buses |= dict.fromkeys([entry.text("number"), entry.text("namenomkv", "number")], number)
                key = _key(kind, entry, buses)
                turned = key[1], key[0], *key[2:]
                if kind == "branch" and key not in known and turned in known and turned not in seen:
                    if entry.given(*_OF_ONE_END):
                        raise entry.error("the branch is named from its other end, so its taps are unclear")
                    key = turned
                if key in seen:
                    raise entry.error(f"a second {kind} with the same bus and id, which would replace the first")
                seen.add(key)
                known[key] = _changed(known[key], entry) if key in known else entry
    return objects


def _changed(earlier: Entry, later: Entry) -> Entry:
    replaced = {rival for name, rivals in _RIVALS.items() if later.given(name) for rival in rivals}
    kept = {name: text for name, text in earlier.fields.items() if name not in replaced}
    return Entry(earlier.place, {**kept, **later.fields})


def _named_by_object_id(kind: str, fields: dict[str, str]) -> dict[str, str]:
    """The keys in an ObjectID such as `Branch 1 2 '1'`. One that is a label gives none."""
    names = {"bus": ["number"], "branch": [*_ENDS["branch"], "circuit"]}.get(kind, ["busnum", "id"])
    parts = re.findall(r"'[^']*'|\S+", fields.get("objectid", ""))[1:]
    return dict(zip(names, parts, strict=True)) if len(parts) == len(names) else {}


def _key(kind: str, entry: Entry, buses: dict[str, int]) -> tuple[object, ...]:
    ends = [entry.text(name) for name in _ENDS[kind]]
    if not all(ends):
        raise entry.error(f"the {kind} has no bus number; save the file with numbers, not labels, as keys")
    if unknown := [end for end in ends if end not in buses]:
        raise entry.error(f"there is no bus {unknown[0][:30]!r}")
    return *(buses[end] for end in ends), entry.text("circuit", "id", default="1").upper()


def _plain_text(objects: Objects) -> str:
    """The ids written are row numbers, so that powerio merges nothing."""
    tables = {
        "Bus, [BusNum, BusNomVolt, BusCat]": (
            (key[0], bus.number("nomkv", default=0), _category(bus)) for key, bus in objects["bus"].items()
        ),
        "Load, [BusNum, LoadID, LoadMW, LoadStatus]": (
            (key[0], row, _demand(load), int(load.is_on("status")))
            for row, (key, load) in enumerate(objects["load"].items())
        ),
        "Gen, [BusNum, GenID, GenMWMax, GenMWMin, GenStatus]": (
            (key[0], row, gen.number("mwmax"), gen.number("mwmin", default=0), int(gen.is_on("status")))
            for row, (key, gen) in enumerate(objects["gen"].items())
        ),
        "Branch, [BusNum, BusNum:1, LineCircuit, LineAMVA, LineStatus]": (
            (*key[:2], row, branch.number("limitmvaa", default=0), int(branch.is_on("status")))
            for row, (key, branch) in enumerate(objects["branch"].items())
        ),
    }
    return "".join(
        f"DATA ({heading})\n{{\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows) + "}\n"
        for heading, rows in tables.items()
    )


def _category(bus: Entry) -> str:
    return "Disconnected" if bus.text("status").lower() == "disconnected" else "PQ"


def _demand(load: Entry) -> float:
    """The parts at nominal voltage, or else the solved total."""
    parts = "smw", "imw", "zmw"
    return sum(load.number(part, default=0) for part in parts) if load.given(*parts) else load.number("mw")


def _finish_branch(equipment: Equipment, link: Link, entry: Entry) -> None:
    device = entry.text("branchdevicetype").lower()
    link.circuit = entry.text("circuit", default="1")
    link.shift = entry.number("phase", default=0)
    if device in _SWITCHES:
        link.kind = "switch"
        return
    _set_impedance(equipment, link, entry)
    is_unmarked_transformer = not device and (entry.given("xxfbase") or entry.text("isxf").lower() == "yes")
    if device.startswith("transformer") or is_unmarked_transformer or not agree(link.tap, 1):
        link.kind = "transformer"
    if entry.text("bypass").lower() in ("bypassed", "yes"):
        link.x = 0.0


def _set_impedance(equipment: Equipment, link: Link, entry: Entry) -> None:
    """The reactance and the tap may each be on the system's base or on the transformer's own."""

    def ratio(bus: int, end: str, step: float) -> float:
        kv = equipment.kv[bus]
        off_nominal = ratio_of(entry.positive(f"xfnomkvbase{end}", default=kv), kv) if kv else 1.0
        return (entry.positive(f"tapfixed{end}", default=1.0) + step) * off_nominal

    near = ratio(link.from_bus, "from", entry.positive("tapxfbase", default=1.0) - 1)
    far = ratio(link.to_bus, "to", 0.0)
    link.tap = entry.positive("tap", default=near / far)
    if entry.given("x", "xxfbase") == "xxfbase":
        own_base = entry.positive("xfmvabase", default=equipment.base_mva)
        link.x = entry.number("xxfbase") * far * far * equipment.base_mva / own_base
    else:
        link.x = entry.number("x")


def _find_stars(equipment: Equipment, transformers: list[Entry]) -> None:
    """A whole case lists each three-winding transformer again, as a star bus and three branches.

    Refuses one whose windings are not among the branches.
    """
    neighbours = defaultdict(set)
    by_name = defaultdict(list)
    for link in equipment.links:
        neighbours[link.from_bus].add(link.to_bus)
        neighbours[link.to_bus].add(link.from_bus)
    for bus, name in equipment.names.items():
        by_name[name.casefold()].append(bus)

    def bus_called(text: str) -> int | None:
        if named := _NAME_AND_KV.fullmatch(text):
            namesakes = by_name.get(named[1].strip().casefold(), [])
            return next((bus for bus in namesakes if agree(equipment.kv[bus], float(named[2]))), None)
        return int(text) if re.fullmatch(r"[0-9]{1,10}", text) else None

    for entry in transformers:
        *ends, stated = (bus_called(text) for text in _identifiers(entry))
        known = {end for end in ends if end is not None}
        candidates = [stated] if stated else sorted(neighbours[min(known)]) if len(known) == 3 else []
        stars = [bus for bus in candidates if len(neighbours[bus]) == 3 and known <= neighbours[bus]]
        if not stars:
            raise entry.error("a 3WXFormer whose windings are not among the branches is not supported; save as .raw")
        equipment.stars |= {star: sorted(neighbours[star]) for star in stars}


def _identifiers(entry: Entry) -> list[str]:
    """Of the three ends and the star bus. Older versions name the ends in one field, as an ObjectID does."""
    together = entry.fields.get("busname_nomvolt:4") or entry.text("objectid").partition(" ")[2]
    ends = [part.strip("'") for part in re.findall(r"'[^']*'|\S+", together)[:3]]
    defaults = [*ends, ""] if len(ends) == 3 else [""] * 4
    return [entry.text(*names, default=default) for names, default in zip(_BUS_FIELDS, defaults, strict=True)]
