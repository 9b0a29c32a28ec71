"""The meaning of a MATPOWER case's tables, whether they come from a .m or a .mat file."""

import math
import re
from dataclasses import dataclass, field

from mesbench.planning.cases.by_powerio import Census, read_by_powerio
from mesbench.planning.cases.entries import Entry, require_few_buses
from mesbench.planning.cases.equipment import Equipment, Link, Power, agree
from mesbench.problem.errors import InputError

# The tables that are read, and the leading columns of each. `switch` is PowerModels' addition.
COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
    "switch": "f_bus t_bus psw qsw state thermal_rating status",
}
_OPTIONAL = {"branch": ["angmin", "angmax"]}
# Costs, labels and results, which say nothing of load, generation or connectivity.
_IRRELEVANT = re.compile(
    r"\w*(cost|_?names?)|areas|gentype|genfuel|version|source_\w+|internal|success|et|f|iterations"
)


@dataclass
class Struct:
    """MATPOWER's `mpc`. A row is its place in the file, and its cells."""

    base_mva: str = ""
    tables: dict[str, list[tuple[str, list[str]]]] = field(default_factory=dict)
    conversions: list[str] = field(default_factory=list)  # statements that turn kW and ohms into MW and per unit
    unread: dict[str, int] = field(default_factory=dict)  # the number of rows in each other field
    bus_names: list[str] = field(default_factory=list)

    def entries(self, table: str) -> list[Entry]:
        names = COLUMNS[table].split() + _OPTIONAL.get(table, [])
        return [Entry(place, dict(zip(names, cells, strict=False))) for place, cells in self.tables.get(table, [])]


def _plain_text(struct: Struct) -> str:
    """A case file of nothing but the tables that powerio reads."""
    if missing := [name for name in ("bus", "gen", "branch") if name not in struct.tables]:
        raise InputError(f"not a whole MATPOWER case: it has no mpc.{missing[0]}")
    if not struct.base_mva:
        raise InputError("not a whole MATPOWER case: it has no mpc.baseMVA")
    Entry("mpc", {"baseMVA": struct.base_mva}).positive("baseMVA")
    lines = ["function mpc = grid", "mpc.version = '2';", f"mpc.baseMVA = {struct.base_mva};"]
    for name, rows in struct.tables.items():
        if rows and len(rows[0][1]) < (least := len(COLUMNS[name].split())):
            raise InputError(f"{rows[0][0]}: a row of mpc.{name} has {len(rows[0][1])} columns, but needs {least}")
        if name in ("bus", "gen", "branch"):
            # Version 1 has no angle limits.
            padding = " 0 0" if name == "branch" and rows and len(rows[0][1]) < 13 else ""
            lines += [f"mpc.{name} = [", *(f"{' '.join(cells)}{padding};" for _, cells in rows), "];"]
    return "\n".join(lines + struct.conversions) + "\n"


def read(struct: Struct) -> Equipment:
    require_few_buses(len(struct.tables.get("bus", ())))
    text = _plain_text(struct)
    buses, machines, branches = (struct.entries(name) for name in ("bus", "gen", "branch"))
    for entry in buses:
        entry.integer("bus_i")
        entry.integer("type", among=range(1, 5))
    equipment = read_by_powerio(text, "matpower", Census(len(buses), None, len(machines), len(branches)))
    if len(struct.bus_names) == len(buses):
        equipment.names = {entry.integer("bus_i"): name for entry, name in zip(buses, struct.bus_names, strict=True)}
    _finish_generators(equipment, machines)
    _finish_branches(equipment, branches)
    for entry in struct.entries("switch"):
        ends = entry.bus("f_bus", equipment.buses), entry.bus("t_bus", equipment.buses)
        closed = entry.is_on("state") and entry.is_on("status")
        equipment.links.append(Link(*ends, "switch", rating=entry.number("thermal_rating"), in_service=closed))
    for name, rows in struct.unread.items():
        what = "DC lines" if name == "dcline" else f"rows of mpc.{name}"
        equipment.counts[f"{what} ignored"] = 0 if _IRRELEVANT.fullmatch(name) else rows
    return equipment


def _finish_generators(equipment: Equipment, entries: list[Entry]) -> None:
    for position, entry in enumerate(entries):
        # powerio takes only a status of 1 as on; MATPOWER takes any above 0.
        machine = equipment.generators[position]._replace(in_service=entry.number("status") > 0)
        equipment.generators[position] = machine
        entry.bus("bus", equipment.buses)
        if machine.in_service and _is_dispatchable_load(machine, entry):
            equipment.add_demand(Power(machine.bus, -machine.minimum), "dispatchable loads")


def _is_dispatchable_load(machine: Power, entry: Entry) -> bool:
    """A row that offers reactive power and draws less than it may is a pump or a condenser instead."""
    if not machine.minimum < 0 == machine.mw:
        return False
    output = entry.number("Pg")
    return entry.number("Qmax") <= 0 or output < machine.minimum or agree(output, machine.minimum)


def _finish_branches(equipment: Equipment, entries: list[Entry]) -> None:
    # A ratio of 1 marks a transformer only in a file that gives its lines 0.
    ratio_tells = any(link.kind == "line" for link in equipment.links)
    for link, entry in zip(equipment.links, entries, strict=True):
        entry.bus("fbus", equipment.buses)
        entry.bus("tbus", equipment.buses)
        if (status := entry.number("status")) < 0:
            raise entry.error(f"a branch's status should be 1 or 0, not {status:g}")
        link.in_service = status > 0
        link.angle_limit = _angle_limit(entry)
        if not agree(equipment.kv[link.from_bus], equipment.kv[link.to_bus]):
            link.kind = "transformer"
        elif not ratio_tells and agree(link.tap, 1) and not link.shift:
            link.kind = "line"


def _angle_limit(entry: Entry) -> float:
    """Two zeros mean no limit."""
    least = entry.number_if_any("angmin", -math.inf)
    most = entry.number_if_any("angmax", math.inf)
    return min(-least, most) if least or most else math.inf
