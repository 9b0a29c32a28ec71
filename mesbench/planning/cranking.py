"""Keeping an instance to what units can really start, by a table of each generator's cranking power.

In the model, a site has one cost, and lights its island through any generator that works there.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mesbench.exact.chunks import in_chunks
from mesbench.exact.decomposition import site_positions, survey
from mesbench.planning.bus_values import known_bus, listed_ids, of_sites
from mesbench.planning.tables import Source, Table
from mesbench.planning.tables.headers import BUS_HEADERS, plain_header
from mesbench.planning.tables.rows import Row
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError
from mesbench.problem.grid import Grid
from mesbench.problem.instance import MAX_SITE_COST, Scenario
from mesbench.problem.network import Network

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
                f"give a row for each of its generators: {listed_ids(self.generators[site])}"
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
        notes.append(
            f"{path}: sites with fewer rows than generators, where only those rows count: {listed_ids(partly)}"
        )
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
        notes.append(
            f"{rows[0].path}: generators that are not in service, and are passed over: {listed_ids(sorted(idle))}"
        )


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


def costs_in(scenarios: Sequence[Scenario], grid: Grid, cranking: Cranking) -> dict[int, int]:
    """The fewest units that start each site in every scenario where that could save load."""
    costs = cranking.least_costs()
    for position, site in _weakened_sites(grid, sorted(costs), scenarios):
        out = set(scenarios[position].generators)
        if not out.issuperset(cranking.generators[site]):
            costs[site] = max(costs[site], cranking.units(site, out))
    return costs


def costs_in_any_outage(cranking: Cranking) -> dict[int, int]:
    """For a hazard that fails generators: some sample leaves each of them alone at its site."""
    return {
        site: max(cranking.units(site, set(generators) - {survivor}) for survivor in generators)
        for site, generators in cranking.generators.items()
    }


def without_lone_followers(
    scenarios: Sequence[Scenario], grid: Grid, case: Case, sites: Sequence[int]
) -> list[Scenario]:
    """A negative load or the like cannot be started, so it is out where a unit would find nothing else at its site."""
    stand_ins = set(case.negative_loads)
    followers = defaultdict(set)
    for generator in grid.generators:
        if generator.id in stand_ins:
            followers[generator.bus].add(generator.id)
    plants = case.plants
    mended = list(scenarios)
    for position, site in _weakened_sites(grid, [site for site in sites if site in followers], scenarios):
        out = set(mended[position].generators)
        if out.issuperset(plants[site]):
            mended[position] = mended[position].replace(generators=sorted(out | followers[site]))
    return mended


def _weakened_sites(grid: Grid, sites: Sequence[int], scenarios: Sequence[Scenario]) -> Iterator[tuple[int, int]]:
    """Each scenario with a generator out, by position, with each site that would light a dark island in it."""
    if not sites:
        return
    network = Network.of(grid)
    buses = site_positions(grid, sites)
    positions = [position for position, scenario in enumerate(scenarios) if scenario.generators]
    done = 0
    for outages in in_chunks(grid, [scenarios[position] for position in positions]):
        found = survey(network, buses, outages)
        for island, usable in found.rescuable.items():
            position = positions[done + found.islands.scenario[island]]
            yield from ((position, sites[site]) for site in usable)
        done += len(outages.buses)
