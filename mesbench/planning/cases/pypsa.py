"""PyPSA's folder of CSV files. powerio reads a plain copy of its main tables, at one snapshot."""

import csv
import io
import math
from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from mesbench.files.text import read_text
from mesbench.planning.cases import pypsa_carriers
from mesbench.planning.cases.by_powerio import Census, read_by_powerio
from mesbench.planning.cases.entries import Entry, require_few_buses
from mesbench.planning.cases.equipment import Equipment
from mesbench.problem.errors import InputError, located

Tables = defaultdict[str, list[Entry]]

_READ = ("network", "buses", "loads", "loads-p_set", "generators", "lines", "transformers", "investment_periods")
_IGNORED = {"links": "links", "stores": "stores", "storage_units": "storage units", "shunt_impedances": "shunts"}
_IRRELEVANT = {"snapshots", "carriers", "sub_networks", "shapes", "line_types", "transformer_types"}
# The time series that are applied to capacities. The others are costs, set points and results.
_LIMITS = ("generators-p_max_pu", "lines-s_max_pu", "transformers-s_max_pu")


def read(folder: Path, limit: int) -> Equipment:
    tables: Tables = defaultdict(list)
    counts: Counter[str] = Counter()
    for name, path in component_paths(folder).items():
        if name in _READ or name in _LIMITS:
            tables[name] = component_entries(path, read_text(path, limit))
        elif "-" not in name and name not in _IRRELEVANT:
            counts[f"{_IGNORED.get(name, f'rows of {path.name}')} ignored"] = _row_count(path, limit)
    with located(folder):
        equipment = _read_tables(tables)
    equipment.counts.update(counts)
    return equipment


def _read_tables(tables: Tables) -> Equipment:
    numbers = bus_numbers(tables["buses"])
    _require_one_period(tables)
    others = pypsa_carriers.non_electric(tables["buses"], tables["lines"] + tables["transformers"])
    peak = _peak_snapshot(tables, others)
    _apply_limits(tables, peak)
    equipment = _read_plain_copy(tables, numbers, peak)
    # PyPSA works on a base of 1 MVA, which makes reactances tiny.
    equipment.rebase(next((e.positive("powerio_base_mva", default=100.0) for e in tables["network"]), 100.0))
    equipment.names = {number: name for name, number in numbers.items()}
    equipment.non_electric = {numbers[name] for name in others}
    equipment.buses |= dict.fromkeys(equipment.non_electric, False)
    _finish_branches(equipment, tables["lines"] + tables["transformers"])
    _finish_generators(equipment, tables["generators"])
    _note_carriers(equipment, tables["buses"], others)
    _add_notes(equipment, tables, numbers, peak)
    return equipment


def _require_one_period(tables: Tables) -> None:
    if not tables["investment_periods"]:
        return
    for entry in tables["generators"] + tables["lines"] + tables["transformers"]:
        if entry.number("build_year", default=0) or entry.number("lifetime", default=math.inf) < math.inf:
            raise entry.error(
                "investment periods are not supported, and this may not exist in each; export one period's network"
            )


def _apply_limits(tables: Tables, peak: Entry) -> None:
    """A limit that varies is taken at the loads' snapshot or, if they single out none, at its lowest."""
    for series in _LIMITS:
        table, column = series.split("-")
        snapshots = [row for row in tables[series] if row.text("name") == peak.text("name")] or tables[series]
        for position, entry in enumerate(tables[table]):
            name = entry.text("name")
            if values := [row.number(name) for row in snapshots if row.given(name)]:
                tables[table][position] = Entry(entry.place, {**entry.fields, column: min(values)})


def _read_plain_copy(tables: Tables, numbers: dict[str, int], peak: Entry) -> Equipment:
    def bus(entry: Entry, column: str) -> int:
        if entry.text(column) not in numbers:
            raise entry.error(f"{column} is {entry.text(column)[:30]!r}, but there is no such bus")
        return numbers[entry.text(column)]

    def branch(entry: Entry) -> tuple[object, ...]:
        if entry.given("type") and not (entry.number("x", default=0) and entry.number("x_pu", default=0)):
            raise entry.error("standard types are not supported; call calculate_dependent_values() before exporting")
        mva = entry.number("s_nom", default=0)
        tap = entry.positive("tap_ratio", default=1.0)
        shift = entry.number("phase_shift", default=0)
        active = entry.is_on("active")
        return bus(entry, "bus0"), bus(entry, "bus1"), entry.number("x"), mva, tap, shift, active

    branch_columns = "bus0 bus1 x s_nom tap_ratio phase_shift active"
    plain: dict[str, tuple[str, Iterable[tuple[object, ...]]]] = {
        "buses": ("v_nom", ((entry.positive("v_nom", default=1.0),) for entry in tables["buses"])),
        "loads": ("bus p_set active", ((bus(e, "bus"), _demand(e, peak), e.is_on("active")) for e in tables["loads"])),
        "generators": (
            "bus p_nom p_min_pu active",
            (
                (bus(e, "bus"), _capacity(e), e.number("p_min_pu", default=0), e.is_on("active"))
                for e in tables["generators"]
            ),
        ),
        "lines": (branch_columns, map(branch, tables["lines"])),
        "transformers": (branch_columns, map(branch, tables["transformers"])),
    }
    branches = tables["lines"] + tables["transformers"]
    census = Census(len(numbers), len(tables["loads"]), len(tables["generators"]), len(branches))
    with TemporaryDirectory() as copy:
        for name, (columns, rows) in plain.items():
            keys = numbers.values() if name == "buses" else range(len(tables[name]))
            lines = [("name", *columns.split()), *((key, *row) for key, row in zip(keys, rows, strict=True))]
            Path(copy, f"{name}.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines), "ascii")
        return read_by_powerio(Path(copy), "pypsa-csv", census)


def _finish_branches(equipment: Equipment, entries: list[Entry]) -> None:
    for link, entry in zip(equipment.links, entries, strict=True):
        share = entry.number("s_max_pu", default=1)
        # A rating of 0 is otherwise one that nobody set.
        is_unbuilt = not link.rating and entry.is_on("s_nom_extendable", default=False)
        link.rating *= share
        link.in_service = link.in_service and share != 0 and not is_unbuilt
        link.angle_limit = min(-entry.number_if_any("v_ang_min", -math.inf), entry.number_if_any("v_ang_max", math.inf))


def _finish_generators(equipment: Equipment, entries: list[Entry]) -> None:
    counts = equipment.counts
    equipment.slack_buses = set()
    for row, (machine, entry) in enumerate(zip(equipment.generators, entries, strict=True)):
        if pypsa_carriers.stands_for_shedding(entry, machine.mw):
            equipment.generators[row] = machine._replace(is_shedding=True)
        elif not (machine.in_service and equipment.buses[machine.bus]):
            continue
        elif pypsa_carriers.is_external_grid(entry):
            equipment.generators[row] = machine._replace(mw=math.inf)
            counts["slack generators without p_nom taken as external grids"] += 1
        elif pypsa_carriers.is_unsized(entry) and (output := entry.number("p_set", default=0) * _sign(entry)) > 0:
            equipment.generators[row] = machine._replace(mw=output)
            counts["generators without p_nom limited to p_set"] += 1
        elif machine.mw > 0 and pypsa_carriers.may_be_either(entry):
            raise entry.error(
                "the generator is as dear as lost load; give it its plant's carrier, or 'load' if a dummy"
            )
        elif entry.text("control").lower() == "slack":
            equipment.slack_buses.add(machine.bus)


def _peak_snapshot(tables: Tables, non_electric: Container[str]) -> Entry:
    loads = tables["loads"]
    snapshots = tables["loads-p_set"]
    if snapshots and (unknown := snapshots[0].fields.keys() - {"name", *(load.text("name") for load in loads)}):
        raise InputError(f"loads-p_set.csv: line 1: there is no load {min(unknown)[:30]!r}")
    active = [load for load in loads if load.is_on("active") and load.text("bus") not in non_electric]
    return max(snapshots, key=lambda row: sum(_demand(load, row) for load in active), default=Entry("", {}))


def _demand(load: Entry, snapshot: Entry) -> float:
    return -load.number("sign", default=-1) * snapshot.number(
        load.text("name"), default=load.number("p_set", default=0)
    )


def _capacity(generator: Entry) -> float:
    scale = generator.number("p_max_pu", default=1) * _sign(generator)
    return generator.number("p_nom", default=0) * scale if scale else 0.0


def _sign(generator: Entry) -> float:
    return generator.number("sign", default=1)


def _note_carriers(equipment: Equipment, buses: list[Entry], others: dict[str, str]) -> None:
    if others:
        kinds = list(dict.fromkeys(carrier[:30] for carrier in others.values()))
        listed = ", ".join(kinds[:5]) + (", …" if len(kinds) > 5 else "")
        equipment.counts[f"buses that are not electric ({listed}) dropped"] = len(others)
    kept = [bus for bus in buses if bus.text("name") not in others]
    equipment.counts["buses of another carrier read as AC buses"] = sum(
        bus.text("carrier", default="AC") != "AC" for bus in kept
    )
    fed = {end for link in equipment.links for end in (link.from_bus, link.to_bus)}
    fed |= {machine.bus for machine in equipment.generators if not machine.is_shedding} | equipment.non_electric
    equipment.counts["buses with load, but no line, transformer or generator, which are always shed"] = len(
        {load.bus for load in equipment.loads if load.in_service and load.mw > 0} - fed
    )


def _add_notes(equipment: Equipment, tables: Tables, numbers: dict[str, int], peak: Entry) -> None:
    equipment.counts["extendable components taken at their present size"] = sum(
        entry.is_on("p_nom_extendable", "s_nom_extendable", default=False)
        for name in ("generators", "lines", "transformers")
        for entry in tables[name]
    )
    if any(name != str(number) for name, number in numbers.items()):
        equipment.notes.append("a bus's number is its row in buses.csv, from 1")
    if len(tables["loads-p_set"]) > 1:
        equipment.notes.append(f"loads are those of the snapshot with the highest total ({peak.place})")
    if any(tables[series] for series in _LIMITS):
        equipment.notes.append("limits that vary are those of the loads' snapshot or, without one, their lowest")


def component_paths(folder: Path) -> dict[str, Path]:
    paths = {path.stem.lower(): path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".csv"}
    if "buses" not in paths:
        raise InputError(f"{folder}: a folder without buses.csv, so not a PyPSA network")
    return paths


def component_entries(path: Path, text: str) -> list[Entry]:
    """The first column is the name, whatever its header, unless another is called so."""
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.partition("\n")[0].count), strict=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    if rows and "" in rows[0][1][1:]:  # perhaps a spreadsheet's title
        rows = rows[next((at for at, (_, row) in enumerate(rows) if row[0].lower() == "name"), 0) :]
    header = rows[0][1] if rows else []
    if "-" not in path.stem:  # a time series is headed by names
        header = ["_".join(name.lower().replace("-", " ").split()) for name in header]
    if "name" not in header:
        header = ["name", *header[1:]]
    for number, row in rows[1:]:
        if len(row) != len(header):
            raise InputError(f"{path}: line {number}: {len(row)} cells, but the header has {len(header)}")
    return [Entry(f"{path.name}: line {number}", dict(zip(header, row, strict=True))) for number, row in rows[1:]]


def _row_count(path: Path, limit: int) -> int:
    """For a table that is not read, whose faults do not matter: at worst, each line is taken for a row."""
    text = ""
    try:
        return len(component_entries(path, text := read_text(path, limit)))
    except InputError:
        return sum(bool(line.strip()) for line in text.split("\n")[1:])


def bus_numbers(buses: list[Entry]) -> dict[str, int]:
    require_few_buses(len(buses))
    names = [entry.text("name") for entry in buses]
    keeps_names = all(name.isascii() and name.isdigit() and name[0] != "0" and len(name) < 10 for name in names)
    numbers: dict[str, int] = {}
    for row, (name, entry) in enumerate(zip(names, buses, strict=True), 1):
        if name in numbers:
            raise entry.error(f"bus {name[:30]!r} is listed twice")
        numbers[name] = int(name) if keeps_names else row
    return numbers
