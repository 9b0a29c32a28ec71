"""A table of cranking power: the number of units that it takes to start each generator."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from mesbench.planning.places import BUS_HEADERS
from mesbench.planning.site_costs import known_bus, of_sites, some
from mesbench.planning.tables import Row, Source, Table, plain_header
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError
from mesbench.problem.instance import MAX_SITE_COST

_POWERS = ("crankingpower", "cranking", "crankpower", "crank", "pcrank", "startuppower", "startingpower", "startpower")
_COLUMNS = {
    "generator id": (
        *("generatorrow", "genrow", "generator", "gen", "generatorid", "genid", "generatornumber", "generatorno"),
        *("machineid", "machine", "unitid", "unit", "id", "generatorname", "genname", "name"),
    ),
    "bus": ("genbus", "generatorbus", *(word for word in BUS_HEADERS if word != "id")),
    "cranking power": tuple(word + unit for word in _POWERS for unit in ("", "mw", "kw", "inmw", "inkw")),
    "power unit": ("crankingpowerunit", "crankingunit", "powerunit", "unitofmeasure", "uom", "units", "unit"),
}
_POWER_UNIT = re.compile(r"[kmg]?(?:w|va)|%|p\.?u\.?", re.IGNORECASE)
_PER_MW = {"mw": 1, "kw": 1000}
_ROUNDING = 1e-12  # 2.1 / 0.7 is 3.0000000000000004


def units_needed(power: float, unit_size: float) -> int:
    return max(1, math.ceil(power / unit_size * (1 - _ROUNDING)))


@dataclass(frozen=True)
class Cranking:
    """Of the sites that cannot start themselves."""

    path: Path
    generators: dict[int, list[int]]  # by site, the ids of those in service
    needs: dict[int, dict[int | str, int]]  # by site, the units for each row: by the generator's id, or by a label

    def least_costs(self) -> dict[int, int]:
        return {site: self.units(site, ()) for site in self.generators}

    def units(self, site: int, out: Collection[int]) -> int:
        """The fewest that are sure to start one of the site's generators, when those in `out` do not work."""
        needs = self.needs[site]
        working = [generator for generator in self.generators[site] if generator not in out]
        if all(isinstance(key, int) for key in needs):
            left = [needs[generator] for generator in working if generator in needs]
        else:  # the table does not say which is which, so the easiest may be those that are out
            left = sorted(needs.values())[len(self.generators[site]) - len(working) :]
        if not left:
            raise InputError(
                f"{self.path}: an outage can leave site {site} with no generator that has a row; "
                f"give a row for each of its generators: {some(self.generators[site])}"
            )
        return min(left)


def read_cranking(
    path: Path, unit_size: float, case: Case, sites: Collection[int], black_start: Collection[int], notes: list[str]
) -> Cranking:
    """For units of `unit_size` MW. What the user should know is added to `notes`."""
    source = Source(path)
    table = source.find(_COLUMNS, _is_header)
    if table is None:
        raise source.no_header("generator, cranking_power or bus, cranking_power")
    heading = plain_header(table.header[table.columns["cranking power"]])
    rows = _with_units(table)
    table.note_unused()
    notes += table.notes
    powers: dict[int, dict[int | str, float]] = defaultdict(dict)
    row_of = {}
    for row, bus, key in _located(rows, case, notes):
        if bus in black_start:  # it starts itself, so its cell may be empty
            continue
        power = _megawatts(row, heading[-2:] if heading.endswith(tuple(_PER_MW)) else "")
        if power / unit_size > MAX_SITE_COST:
            raise row.error(f"{power:g} MW would need over {MAX_SITE_COST:,} units of {unit_size:g} MW")
        if (before := powers[bus].setdefault(key, power)) != power:
            raise row.error(f"this generator already has a cranking power of {before:g} MW")
        if 0 < (hosted := len(case.plants.get(bus, ()))) < len(powers[bus]):
            cause = f"bus {bus} has more rows than its {hosted} generator(s) in service"
            raise row.error(f"{cause}; remove the others, or give each generator's row in the case")
        row_of[bus] = row
    needs = {bus: {key: units_needed(power, unit_size) for key, power in own.items()} for bus, own in powers.items()}
    needs = of_sites(path, needs, row_of, case, set(sites) - set(black_start), notes)
    if partly := [site for site, own in needs.items() if len(own) < len(case.plants[site])]:
        notes.append(f"{path}: sites with fewer rows than generators, where only those rows count: {some(partly)}")
    return Cranking(path, {site: case.plants[site] for site in needs}, needs)


def _is_header(_: list[str], columns: dict[str, int]) -> bool:
    return "cranking power" in columns and ("bus" in columns or "generator id" in columns)


def _with_units(table: Table) -> list[Row]:
    """The rows. A column `unit` may name generators or say kW, and only its cells tell which."""
    rows = list(table)
    columns = table.columns
    if not any(_POWER_UNIT.fullmatch(row.cells.get("power unit", "")) for row in rows):
        unused = "power unit"
    elif "bus" in columns and columns.get("generator id") == columns["power unit"]:
        unused = "generator id"
    else:
        return rows
    columns.pop(unused, None)
    return [replace(row, cells={name: row.cells[name] for name in columns}) for row in rows]


def _located(rows: list[Row], case: Case, notes: list[str]) -> Iterator[tuple[Row, int, int | str]]:
    """Each row with its bus, and its generator's id or else a label that tells it from the bus's others."""
    if "bus" in rows[0].cells and not _are_row_numbers(rows):
        for row in rows:
            yield (
                row,
                known_bus(row, case),
                row.label("generator id") if row.cells.get("generator id") else f"row {row.line}",
            )
        return
    hosts = {generator: bus for bus, generators in case.plants.items() for generator in generators}
    dropped = set(case.dropped["generators"])
    idle = set()
    for row in rows:
        if not _is_whole(row.text("generator id")):
            name = row.cells["generator id"][:40]
            raise row.error(f"give a generator's row in the case, not {name!r}; or add a column 'bus'")
        key = row.integer("generator id")
        advice = "; if the id is not its row in the case, remove that column" if "bus" in row.cells else ""
        if key in dropped:
            idle.add(key)
        elif key not in hosts:
            raise row.error(f"the case has no generator in row {key}{advice}")
        elif row.cells.get("bus") and row.integer("bus") != hosts[key]:
            raise row.error(f"generator {key} of the case is at bus {hosts[key]}, not {row.integer('bus')}{advice}")
        else:
            yield row, hosts[key], key
    if idle:
        notes.append(f"{rows[0].path}: generators that are not in service, and are passed over: {some(sorted(idle))}")


def _are_row_numbers(rows: list[Row]) -> bool:
    """Not names, nor PSS/E's machine ids, which start again from 1 at each bus."""
    if not all(_is_whole(row.cells.get("generator id", "")) for row in rows):
        return False
    pairs = {(row.integer("generator id"), row.cells["bus"]) for row in rows}
    return len(pairs) == len(dict(pairs))


def _is_whole(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,30}(?:[.,]0+)?", cell))


def _megawatts(row: Row, heading_unit: str) -> float:
    """The unit may stand in the cell, in a column of its own, in the heading or under it."""
    cell = row.text("cranking power")
    own = re.search(r"(?:[km]w|%)$", cell.lower())
    above = row.units.get("cranking power", "").removeprefix("in ").strip("-–") or heading_unit
    stated = own[0] if own else above
    beside = row.cells.get("power unit", "").lower()
    if stated and beside and stated != beside:
        raise row.error(f"cranking power is given both in {stated[:20]!r} and in {beside[:20]!r}")
    unit = stated or (row.text("power unit").lower() if "power unit" in row.cells else "mw")
    if unit not in _PER_MW:
        raise row.error(f"cranking power should be in MW or kW, not in {unit[:20]!r}")
    bare = cell[: -len(unit)].strip() if own else cell
    power = replace(row, cells={"cranking power": bare}).number("cranking power")
    if power < 0:
        raise row.error(f"cranking power should not be negative, but is {power:g}")
    return power / _PER_MW[unit]
