"""PyPSA's folder of CSV files. powerio reads a plain copy of its main tables, at one snapshot."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from mesbench.files.cases import library
from mesbench.files.cases.entries import Entry, require_few_buses
from mesbench.files.cases.equipment import Equipment
from mesbench.files.text import read_text
from mesbench.problem.errors import InputError, located

Tables = defaultdict[str, list[Entry]]

_READ = ("network", "buses", "loads", "loads-p_set", "generators", "lines", "transformers")
_IGNORED = {"links": "links", "stores": "stores", "storage_units": "storage units", "shunt_impedances": "shunts"}
_IGNORED["investment_periods"] = "investment periods, and with them build years,"
_IRRELEVANT = {"snapshots", "carriers", "sub_networks", "shapes", "line_types", "transformer_types"}
_LIMITS = ("-p_max_pu", "-s_max_pu")  # the other time series are costs, set points and results


def read(folder: Path, limit: int) -> Equipment:
    paths = {path.stem.lower(): path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".csv"}
    if "buses" not in paths:
        raise InputError(f"{folder}: a folder without buses.csv, so not a PyPSA network")
    tables: Tables = defaultdict(list)
    counts: Counter[str] = Counter()
    for name, path in paths.items():
        if name in _READ:
            tables[name] = _entries(path, limit)
        elif name.endswith(_LIMITS):
            counts["time series of limits ignored"] += 1
        elif "-" not in name and name not in _IRRELEVANT:
            counts[f"{_IGNORED.get(name, f'rows of {path.name}')} ignored"] = len(_entries(path, limit))
    with located(folder):
        equipment = _read_tables(tables)
    equipment.counts.update(counts)
    return equipment


def _entries(path: Path, limit: int) -> list[Entry]:
    """The first column is the name, whatever its header."""
    text = read_text(path, limit)
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.partition("\n")[0].count), strict=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    header = ["name", *rows[0][1][1:]] if rows else []
    if path.stem.lower() != "loads-p_set":
        header = ["_".join(name.lower().replace("-", " ").split()) for name in header]
    for number, row in rows[1:]:
        if len(row) != len(header):
            raise InputError(f"{path}: line {number}: {len(row)} cells, but the header has {len(header)}")
    return [Entry(f"{path.name}: line {number}", dict(zip(header, row, strict=True))) for number, row in rows[1:]]


def _read_tables(tables: Tables) -> Equipment:
    numbers = _bus_numbers(tables["buses"])
    peak = _peak_snapshot(tables)

    def bus(entry: Entry, column: str) -> int:
        if entry.text(column) not in numbers:
            raise entry.error(f"{column} is {entry.text(column)[:30]!r}, but there is no such bus")
        return numbers[entry.text(column)]

    def branch(entry: Entry) -> tuple[object, ...]:
        if entry.given("type") and not entry.number("x", default=0):
            raise entry.error("standard types are not supported; call calculate_dependent_values() before exporting")
        mva, tap = entry.number("s_nom", default=0), entry.positive("tap_ratio", default=1.0)
        shift, active = entry.number("phase_shift", default=0), entry.is_on("active")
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
    census = library.Census(len(numbers), len(tables["loads"]), len(tables["generators"]), len(branches))
    with TemporaryDirectory() as copy:
        for name, (columns, rows) in plain.items():
            keys = numbers.values() if name == "buses" else range(len(tables[name]))
            lines = [("name", *columns.split()), *((key, *row) for key, row in zip(keys, rows, strict=True))]
            Path(copy, f"{name}.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines), "ascii")
        equipment = library.read(Path(copy), "pypsa-csv", census)
    # PyPSA works on a base of 1 MVA, which makes reactances tiny.
    equipment.rebase(next((e.positive("powerio_base_mva", default=100.0) for e in tables["network"]), 100.0))
    for link, entry in zip(equipment.links, branches, strict=True):
        share = entry.number("s_max_pu", default=1)
        # A rating of 0 is otherwise one that nobody set.
        is_unbuilt = not link.rating and entry.is_on("s_nom_extendable", default=False)
        link.rating, link.in_service = link.rating * share, link.in_service and share != 0 and not is_unbuilt
    equipment.names = {number: name for name, number in numbers.items()}
    _add_notes(equipment, tables, numbers, peak)
    return equipment


def _bus_numbers(buses: list[Entry]) -> dict[str, int]:
    require_few_buses(len(buses))
    names = [entry.text("name") for entry in buses]
    keeps_names = all(name.isascii() and name.isdigit() and name[0] != "0" and len(name) < 10 for name in names)
    numbers: dict[str, int] = {}
    for row, (name, entry) in enumerate(zip(names, buses, strict=True), 1):
        if name in numbers:
            raise entry.error(f"bus {name[:30]!r} is listed twice")
        numbers[name] = int(name) if keeps_names else row
    return numbers


def _peak_snapshot(tables: Tables) -> Entry:
    loads, snapshots = tables["loads"], tables["loads-p_set"]
    if snapshots and (unknown := snapshots[0].fields.keys() - {"name", *(load.text("name") for load in loads)}):
        raise InputError(f"loads-p_set.csv: line 1: there is no load {min(unknown)[:30]!r}")
    active = [load for load in loads if load.is_on("active")]
    return max(snapshots, key=lambda row: sum(_demand(load, row) for load in active), default=Entry("", {}))


def _demand(load: Entry, snapshot: Entry) -> float:
    return -load.number("sign", default=-1) * snapshot.number(
        load.text("name"), default=load.number("p_set", default=0)
    )


def _capacity(generator: Entry) -> float:
    scale = generator.number("p_max_pu", default=1) * generator.number("sign", default=1)
    return generator.number("p_nom", default=0) * scale


def _add_notes(equipment: Equipment, tables: Tables, numbers: dict[str, int], peak: Entry) -> None:
    equipment.counts["extendable components taken at their present size"] = sum(
        entry.is_on("p_nom_extendable", "s_nom_extendable", default=False)
        for name in ("generators", "lines", "transformers")
        for entry in tables[name]
    )
    equipment.counts["branches whose x may not be that of their type; call calculate_dependent_values()"] = sum(
        bool(entry.given("type")) and not entry.number("x_pu", default=0)
        for entry in tables["lines"] + tables["transformers"]
    )
    others = sum(bus.text("carrier", default="AC") != "AC" for bus in tables["buses"])
    equipment.counts["buses of another carrier read as AC buses"] = others
    if any(name != str(number) for name, number in numbers.items()):
        equipment.notes.append("a bus's number is its row in buses.csv, from 1")
    if len(tables["loads-p_set"]) > 1:
        equipment.notes.append(f"loads are those of the snapshot with the highest total ({peak.place})")
