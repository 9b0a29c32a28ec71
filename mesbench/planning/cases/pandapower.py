"""pandapower's JSON, in which each table is a pandas frame that is itself written as JSON.

powerio reads the main tables; switches and the other devices are added here.
"""

import cmath
import json
import math
from collections import defaultdict
from itertools import product
from typing import Any

from mesbench.files.documents import parse_json
from mesbench.planning.cases.by_powerio import Census, read_by_powerio
from mesbench.planning.cases.entries import Entry
from mesbench.planning.cases.equipment import Equipment, Link, Power, ratio_of
from mesbench.problem.errors import InputError

Tables = defaultdict[str, dict[int, Entry]]

# The tables that powerio reads, and the columns that it would take as 0 if they were missing.
_MAIN = {
    "bus": ("vn_kv",),
    "load": ("p_mw",),
    "gen": ("p_mw",),
    "ext_grid": (),
    "sgen": ("p_mw",),
    "line": ("length_km", "x_ohm_per_km"),
    "trafo": ("sn_mva", "vk_percent"),
}
_DEVICES = ("switch", "trafo3w", "impedance", "ward", "xward", "motor", "asymmetric_load", "asymmetric_sgen")
_IRRELEVANT = ("res_", "_", "std_types", "poly_cost", "pwl_cost", "measurement", "group", "bus_geodata", "line_geodata")
_IGNORED = {"shunt": "shunts", "dcline": "DC lines", "storage": "storage units"}
_SIDES = ("hv", "mv", "lv")


def read(source: str) -> Equipment:
    document, net = parse_net(source)
    tables = _applied_tables(net)
    kept = {name: value for name, value in net.items() if name in _MAIN or not isinstance(value, dict | list)}
    sizes = [sum(len(tables[name]) for name in names.split()) for names in ("bus", "load", "gen ext_grid sgen")]
    census = Census(sizes[0], sizes[1], sizes[2], len(tables["line"]) + len(tables["trafo"]))
    equipment = read_by_powerio(json.dumps(document | {"_object": kept}), "pandapower-json", census)
    _count_ignored(equipment, net)
    equipment.notes.append("a bus's number is its pandapower index plus 1")
    equipment.names = {index + 1: entry.text("name") for index, entry in tables["bus"].items()}
    _finish_generators(equipment, tables)
    _finish_branches(equipment, tables)
    _add_demands(equipment, tables)
    # pandapower's default base is no choice of the user's, and makes reactances tiny.
    if equipment.base_mva == 1:
        equipment.rebase(100.0)
    return equipment


def _applied_tables(net: dict[str, Any]) -> Tables:
    tables: Tables = defaultdict(dict)
    tables |= {name: frame_entries(name, frame) for name, frame in net.items() if name in (*_MAIN, *_DEVICES)}
    for name, columns in _MAIN.items():
        for entry, column in product(tables[name].values(), columns):
            entry.number(column)
    return tables


def _count_ignored(equipment: Equipment, net: dict[str, Any]) -> None:
    """powerio is not shown these tables, since a fault in one would make it refuse the whole case."""
    for name, frame in net.items():
        if name not in (*_MAIN, *_DEVICES) and not name.startswith(_IRRELEVANT):
            equipment.counts[f"{_IGNORED.get(name, f'rows of table {name[:40]}')} ignored"] += _frame_size(frame)


def _bus(equipment: Equipment, entry: Entry, name: str) -> int:
    if (bus := entry.integer(name) + 1) not in equipment.kv:
        raise entry.error(f"{name} is {bus - 1}, but there is no such bus")
    return bus


def _finish_generators(equipment: Equipment, tables: Tables) -> None:
    """powerio lists static generators last. One that nobody controls follows the grid."""
    first = len(tables["gen"]) + len(tables["ext_grid"])
    static = equipment.generators[first:]
    equipment.generators = equipment.generators[:first]
    for row, entry in enumerate(tables["ext_grid"].values(), len(tables["gen"])):
        equipment.generators[row] = equipment.generators[row]._replace(minimum=entry.number("min_p_mw", default=0))
    rated = []
    for row, entry in enumerate(tables["gen"].values()):
        # A slack's p_mw is only a starting value: it balances the grid, as an external grid does.
        if entry.is_on("slack", default=False) and not entry.given("max_p_mw"):
            equipment.generators[row] = equipment.generators[row]._replace(mw=math.inf)
            equipment.counts["slack generators without max_p_mw taken as external grids"] += 1
        else:
            rated.append(entry)
    for machine, entry in zip(static, tables["sgen"].values(), strict=True):
        if entry.is_on("controllable", default=False):
            equipment.generators.append(machine)
            rated.append(entry)
        else:
            output = entry.number("p_mw") * entry.number("scaling", default=1)
            equipment.add_injection(machine._replace(mw=output), "static generators")
    equipment.counts["generators without max_p_mw limited to p_mw"] = sum(not e.given("max_p_mw") for e in rated)


def _finish_branches(equipment: Equipment, tables: Tables) -> None:
    """In the order of their ids: lines, transformers, windings, impedances, switches between buses."""
    keys = [(code, name, index) for code, name in (("l", "line"), ("t", "trafo")) for index in tables[name]]
    switched = {}
    for link, (code, name, index) in zip(equipment.links, keys, strict=True):
        entry = tables[name][index]
        link.rating *= _usable_share(entry)
        # The far side's ratio divides the tap, and its square multiplies the reactance.
        link.tap *= _tap_ratio(entry, "tap2", "hv") / (far := _tap_ratio(entry, "tap2", "lv"))
        link.x *= far * far
        switched[code, index] = [link]
    for index, entry in tables["trafo3w"].items():
        _add_three_winding(equipment, entry)
        switched["t3", index] = equipment.links[-3:]
        for link in equipment.links[-3:]:
            link.rating *= _usable_share(entry)
    equipment.counts["tap-dependent characteristics of transformers ignored"] = sum(
        entry.is_on("tap_dependency_table", "tap_dependent_impedance", default=False)
        for entry in (*tables["trafo"].values(), *tables["trafo3w"].values())
    )
    for entry in tables["impedance"].values():
        ends = (_bus(equipment, entry, "from_bus"), _bus(equipment, entry, "to_bus"))
        mva = entry.positive("sn_mva")
        reactance = entry.number("xft_pu") * equipment.base_mva / mva
        equipment.links.append(Link(*ends, "line", reactance, mva, entry.is_on("in_service")))
    for entry in tables["switch"].values():
        bus = _bus(equipment, entry, "bus")
        closed = entry.is_on("closed")
        target = entry.text("et")
        if target == "b":
            rating = entry.number("in_ka", default=0) * equipment.kv[bus] * math.sqrt(3)
            equipment.links.append(Link(bus, _bus(equipment, entry, "element"), "switch", 0.0, rating, closed))
        elif (key := (target, entry.integer("element"))) not in switched:
            raise entry.error(f"there is no element {key[1]} of type {target[:10]!r}")
        elif not closed:
            equipment.counts["open switches that take a branch out of service"] += 1
            for link in switched[key]:
                link.in_service &= target == "t3" and link.from_bus != bus


def _usable_share(entry: Entry) -> float:
    return entry.positive("df", default=1.0) * (entry.positive("max_loading_percent", default=100) / 100)


def _tap_ratio(entry: Entry, changer: str, side: str) -> float:
    """From pandapower 3 on, a changer without a type does nothing. An ideal one only shifts the phase."""
    if entry.text(f"{changer}_side") != side or not entry.given(f"{changer}_pos"):
        return 1.0
    if f"{changer}_changer_type" in entry.fields:
        if entry.text(f"{changer}_changer_type") not in ("Ratio", "Symmetrical"):
            return 1.0
    elif entry.is_on(f"{changer}_phase_shifter", default=False):
        return 1.0
    steps = entry.number(f"{changer}_pos") - entry.number(f"{changer}_neutral", default=0)
    step, degrees = (entry.number(f"{changer}_step_{unit}", default=0) for unit in ("percent", "degree"))
    ratio = abs(1 + steps * step / 100 * cmath.exp(1j * math.radians(degrees % 360)))
    if not 1e-9 < ratio < 1e9:
        raise entry.error(f"{changer}_pos and its step give no ratio")
    return ratio


def _add_three_winding(equipment: Equipment, entry: Entry) -> None:
    windings = []
    for side in _SIDES:
        bus = _bus(equipment, entry, f"{side}_bus")
        rated_kv = entry.positive(f"vn_{side}_kv")
        tap = ratio_of(rated_kv, equipment.kv[bus] or rated_kv)
        ratio = _tap_ratio(entry, "tap", side)
        tap *= 1 / ratio if entry.is_on("tap_at_star_point", default=False) else ratio
        mva = entry.positive(f"sn_{side}_mva")
        shift = entry.number(f"shift_{side}_degree", default=0)
        windings.append(Link(bus, 0, "transformer", 0.0, mva, entry.is_on("in_service"), tap, shift))
    pairs = []
    # Each short-circuit voltage is between a side and the next, on the smaller of their ratings.
    for side, near, far in zip(_SIDES, windings, windings[1:] + windings[:1], strict=True):
        total = entry.number(f"vk_{side}_percent")
        real = entry.number(f"vkr_{side}_percent", default=0)
        if abs(real) > abs(total):
            raise entry.error(f"vkr_{side}_percent is above vk_{side}_percent")
        percent = math.copysign(math.sqrt(total * total - real * real), total)
        pairs.append(percent / 100 * equipment.base_mva / min(near.rating, far.rating))
    equipment.add_three_winding(windings, *pairs)


def _add_demands(equipment: Equipment, tables: Tables) -> None:
    for name in ("ward", "xward", "motor", "asymmetric_load", "asymmetric_sgen"):
        for entry in tables[name].values():
            mw = _demand(name, entry) * entry.number("scaling", default=1)
            equipment.add_demand(Power(_bus(equipment, entry, "bus"), mw, entry.is_on("in_service")), f"{name} rows")


def _demand(table: str, entry: Entry) -> float:
    if table == "motor":
        loading = entry.number("loading_percent", default=100)
        return entry.number("pn_mech_mw") * loading / entry.positive("efficiency_percent", default=100)
    if table.endswith("ward"):
        return entry.number("ps_mw") + entry.number("pz_mw", default=0)
    total = sum(entry.number(f"p_{phase}_mw") for phase in "abc")
    return total if table == "asymmetric_load" else -total


def parse_net(source: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The whole document, and the network's tables and settings in it."""
    document = parse_json(source)
    net = document.get("_object")
    net = parse_json(net) if isinstance(net, str) else net
    if not isinstance(net, dict):
        raise InputError("not a pandapower network as to_json writes it")
    return document, net


def frame_entries(name: str, frame: Any) -> dict[int, Entry]:
    """By index."""
    try:
        table = parse_json(frame["_object"])
        rows = zip(table["index"], table["data"], strict=True)
        found = {
            int(index): Entry(f"{name} {index}", dict(zip(table["columns"], row, strict=True))) for index, row in rows
        }
    except (LookupError, TypeError, ValueError, OverflowError):
        raise InputError(f"table {name}: not as pandapower's to_json writes it") from None
    if len(found) < len(table["index"]):
        raise InputError(f"table {name}: an index is repeated")
    return found


def _frame_size(frame: Any) -> int:
    """For a table that is not read, whose faults do not matter: at worst, it is taken to have one row."""
    if not (isinstance(frame, dict) and frame.get("_class") == "DataFrame"):
        return 0
    try:
        return len(parse_json(frame["_object"])["data"])
    except (InputError, LookupError, TypeError):
        return 1
