"""The meaning of a PSS/E case's tables, whether they come from RAW or RAWX.

powerio finds sections by their comments and has defaults of its own, so it is handed only the
main tables, written afresh as revision 33 with PSS/E's defaults filled in. The rest are read here.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from mesbench.files.documents import parse_json
from mesbench.planning.cases.by_powerio import Census, read_by_powerio
from mesbench.planning.cases.entries import Entry, require_few_buses
from mesbench.planning.cases.equipment import Equipment, Link, Power
from mesbench.planning.cases.psse_raw import APPLIED, Tables
from mesbench.problem.errors import InputError

_IGNORED = {
    "fixshunt": "shunts",
    "swshunt": "shunts",
    "twotermdc": "DC lines",
    "vscdc": "VSC DC lines",
    "ntermdc": "multi-terminal DC systems",
    "gne": "lines of GNE device data",
}
_READ = {*APPLIED, "facts", "subswd"}
# Solver settings, groupings, and parts of what is counted under another name.
_IRRELEVANT = {"general", "gauss", "newton", "adjust", "tysl", "solver", "rating", "area", "zone", "owner", "iatrans"}
_IRRELEVANT |= {"msline", "impcor", "ntermdcconv", "ntermdcbus", "ntermdclink", "sub", "subnode", "subterm"}


def read(tables: Tables) -> Equipment:
    if (header := tables["caseid"][0]).integer("ic", default=0):
        raise header.error("IC marks the file as a change to another case; save the whole case, or set IC to 0")
    lines = tables["acline"]
    transformers = tables["transformer"]
    census = Census(len(tables["bus"]), len(tables["load"]), len(tables["generator"]), len(lines + transformers))
    equipment = read_by_powerio(_plain_text(tables), "psse", census)
    owners = lines + [entry for entry in transformers if not _has_three_windings(entry)]
    owners += [entry for entry in transformers if _has_three_windings(entry) for _ in range(3)]
    for link, entry in zip(equipment.links, owners, strict=True):
        link.circuit = entry.text("ckt", default="1")
    equipment.names = {entry.integer("ibus"): entry.text("name") for entry in tables["bus"]}
    _add_devices(equipment, tables)
    _count_ignored(equipment, tables)
    return equipment


def _plain_text(tables: Tables) -> str:
    require_few_buses(len(tables["bus"]))
    base = tables["caseid"][0].positive("sbase", default=100.0)
    kv: dict[int, float] = {}
    for entry in tables["bus"]:
        if (bus := entry.integer("ibus", among=range(1, 2**31))) in kv:
            raise entry.error(f"bus {bus} is listed twice")
        kv[bus] = _finite(entry, "baskv")
    sections = {
        "BUS": (_bus(entry) for entry in tables["bus"]),
        "LOAD": (_load(entry, kv) for entry in tables["load"]),
        "FIXED SHUNT": (),
        "GENERATOR": (_generator(entry, kv) for entry in tables["generator"]),
        "BRANCH": (_line(entry, kv) for entry in tables["acline"]),
        "TRANSFORMER": (line for entry in tables["transformer"] for line in _transformer(entry, kv, base)),
    }
    text = [f"0, {base}, 33, 0, 1, 60", "", ""]
    for (name, records), following in zip(sections.items(), [*list(sections)[1:], "AREA"], strict=True):
        text += [*records, f"0 / END OF {name} DATA, BEGIN {following} DATA"]
    return "\n".join([*text, "Q\n"])


def _finite(entry: Entry, name: str, default: float | None = 0.0) -> float:
    return min(max(entry.number(name, default=default), -1e30), 1e30)


def _status(entry: Entry) -> int:
    """0 is out of service. From 2 to 4, a three-winding transformer has one winding open, and all else is on."""
    status = entry.integer("stat", default=1, among=range(5))
    return status if _has_three_windings(entry) else min(status, 1)


def _has_three_windings(entry: Entry) -> bool:
    return entry.integer("kbus", default=0) != 0


def _bus(entry: Entry) -> str:
    kind = abs(entry.integer("ide", default=1, among=range(-2, 5))) or 1
    return f"{entry.integer('ibus')},'',{_finite(entry, 'baskv')},{kind},1,1,1,1,0,1.1,0.9,1.1,0.9"


def _load(entry: Entry, kv: dict[int, float]) -> str:
    parts = ",".join(str(_finite(entry, name)) for name in ("pl", "ql", "ip", "iq", "yp"))
    return f"{entry.bus('ibus', kv)},'1',{_status(entry)},1,1,{parts},0,1,1,0"


def _generator(entry: Entry, kv: dict[int, float]) -> str:
    limits = f"{_finite(entry, 'pt', 9999.0)},{_finite(entry, 'pb', -9999.0)}"
    return f"{entry.bus('ibus', kv)},'1',{_finite(entry, 'pg')},0,0,0,1,0,100,0,1,0,0,1,{_status(entry)},100,{limits}"


def _line(entry: Entry, kv: dict[int, float]) -> str:
    ends = f"{entry.bus('ibus', kv)},{entry.bus('jbus', kv)}"
    impedance = f"{_finite(entry, 'rpu')},{_finite(entry, 'xpu', None)},{_finite(entry, 'bpu')}"
    return f"{ends},'1',{impedance},{_finite(entry, 'rate1')},0,0,0,0,0,0,{_status(entry)},1,0,1,1"


def _transformer(entry: Entry, kv: dict[int, float], base: float) -> Iterator[str]:
    three = _has_three_windings(entry)
    buses = [entry.bus(name, kv) for name in ("ibus", "jbus", "kbus")[: 2 + three]]
    cw, cz = (entry.integer(name, default=1, among=range(1, 4)) for name in ("cw", "cz"))
    ends = ",".join(map(str, [*buses, 0][:3]))
    yield f"{ends},'1',{cw},{cz},1,0,0,2,'',{_status(entry)},1,1"
    yield ",".join(_impedance(entry, pair, base) for pair in (("1_2", "2_3", "3_1") if three else ("1_2",)))
    for winding, bus in enumerate(buses, 1):
        if cw == 2 and kv[bus] <= 0:
            raise entry.error(f"its ratios are in kV, but bus {bus} has no base voltage")
        ratio = entry.positive(f"windv{winding}", default=kv[bus] if cw == 2 else 1.0)
        rest = (_finite(entry, name) for name in (f"nomv{winding}", f"ang{winding}", f"wdg{winding}rate1"))
        yield f"{ratio},{','.join(map(str, rest))},0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0"


def _impedance(entry: Entry, pair: str, base: float) -> str:
    own_base = entry.positive(f"sbase{pair}", default=base)
    return f"{_finite(entry, f'r{pair}')},{_finite(entry, f'x{pair}', None)},{own_base}"


def _add_devices(equipment: Equipment, tables: Tables) -> None:
    buses = equipment.kv
    for entry in tables["sysswd"]:
        ends = entry.bus("ibus", buses), entry.bus("jbus", buses)
        closed = _status(entry) == 1
        circuit = entry.text("ckt", default="1")
        equipment.links.append(Link(*ends, "switch", 0.0, _finite(entry, "rate1"), closed, circuit=circuit))
    for entry in tables["load"]:
        running = _status(entry) == 1 and entry.number("dgenm", default=0) > 0
        source = Power(entry.bus("ibus", buses), _finite(entry, "dgenp"), running)
        equipment.add_injection(source, "distributed generators")
    for entry in tables["indmach"]:
        demand = Power(entry.bus("ibus", buses), entry.number("pset"), _status(entry) == 1)
        equipment.add_demand(demand, "induction machines")


def _count_ignored(equipment: Equipment, tables: Tables) -> None:
    counts = equipment.counts
    counts["shunts ignored"] += sum(
        bool(bus.number_if_any("gl", 0) or bus.number_if_any("bl", 0)) for bus in tables["bus"]
    )
    for entry in tables["facts"]:
        counts["FACTS devices ignored"] += 1
        in_series = entry.number_if_any("jbus", 0) and entry.number_if_any("mode", 1)
        counts["connections through series FACTS devices lost"] += bool(in_series)
    for entry in tables["transformer"] if tables["impcor"] else ():
        is_corrected = any(entry.text(f"tab{winding}").strip("0.") for winding in "123")
        counts["impedance corrections of transformers ignored"] += is_corrected
    counts["out-of-service nodes inside substations ignored"] = sum(n.text("stat") == "0" for n in tables["subnode"])
    bus_of = {(node.text("isub"), node.text("inode")): node.text("ibus") for node in tables["subnode"]}
    for device in tables["subswd"]:
        if device.number_if_any("stat", 1) == 0:
            counts["open switching devices inside substations ignored"] += 1
        elif len({bus_of.get((device.text("isub"), device.text(end))) for end in ("inode", "jnode")}) > 1:
            counts["closed switching devices between the buses of a substation ignored"] += 1
    for name, entries in tables.items():
        if name in _IGNORED:
            counts[f"{_IGNORED[name]} ignored"] += len(entries)
        elif entries and name not in _READ | _IRRELEVANT:
            counts[f"records of an unknown kind ignored, from {entries[0].place}"] = len(entries)


def parse_rawx(source: str) -> Tables:
    """RAWX is RAW as JSON."""
    document = parse_json(source)
    network = document.get("network") if isinstance(document, dict) else None
    if not isinstance(network, dict):
        raise InputError("not a RAWX case: it has no object 'network'")
    tables: Tables = defaultdict(list)
    for name, table in network.items():
        tables[name.lower()] = _rawx_entries(name, table) if name.lower() in APPLIED else _unapplied(name, table)
    if len(tables["caseid"]) != 1:
        raise InputError("not a RAWX case: 'caseid' should hold one row")
    return tables


def _rawx_entries(name: str, table: Any) -> list[Entry]:
    names, rows = (table.get("fields"), table.get("data", [])) if isinstance(table, dict) else (None, None)
    if not (isinstance(names, list) and isinstance(rows, list)):
        raise InputError(f"table {name[:30]}: should hold the lists 'fields' and 'data'")
    names = [str(field).lower() for field in names]
    if len(set(names)) < len(names):
        raise InputError(f"table {name[:30]}: a field is named twice")
    entries = []
    for place, row in _placed(name, rows):
        if not isinstance(row, list) or len(row) > len(names):
            raise InputError(f"{place}: should be a list of at most {len(names)} values")
        entries.append(Entry(place, dict(zip(names, row, strict=False))))
    return entries


def _unapplied(name: str, table: Any) -> list[Entry]:
    """As much as can be made of a table that is only counted."""
    names, rows = (table.get("fields"), table.get("data")) if isinstance(table, dict) else (None, table)
    names = [str(field).lower() for field in names] if isinstance(names, list) else []
    return [
        Entry(place, dict(zip(names, row if isinstance(row, list) else (), strict=False)))
        for place, row in _placed(name, rows if isinstance(rows, list) else [])
    ]


def _placed(name: str, rows: list[Any]) -> list[tuple[str, Any]]:
    # A table of one row may be written without the outer list.
    rows = rows if not rows or isinstance(rows[0], list) else [rows]
    return [(f"table {name[:30]}, row {number}", row) for number, row in enumerate(rows, 1)]
