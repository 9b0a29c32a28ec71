"""Tables with a value for each bus: its value of lost load, or what a site there takes of the budget."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from mesbench.planning.tables import Source
from mesbench.planning.tables.headers import BUS_HEADERS
from mesbench.planning.tables.rows import Row
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError
from mesbench.problem.instance import MAX_SITE_COST

_MONEY = 100  # beside values that are all this high, 1 is no price

Value = TypeVar("Value")

_MOST_NAMED = 40  # buses, in a refusal
_COST_COLUMNS = {
    "bus": ("sitebus", *BUS_HEADERS[:-2], "site", "siteid", *BUS_HEADERS[-2:]),  # a bare `id` is the last resort
    "cost": ("cost", "sitecost", "costs", "costusd", "costeur", "price", "units"),
}


def read_voll(path: Path, case: Case, notes: list[str]) -> dict[int, float]:
    """The listed buses' values; the others have 1. What the user should know is added to `notes`."""
    values: dict[int, float] = {}
    table = Source(path).table({"bus": BUS_HEADERS, "voll": ("voll", "valueoflostload", "value")}, ("bus", "voll"))
    for row in table:
        bus = known_bus(row, case)
        value = row.number("voll")
        if value < 0:
            raise row.error(f"voll should not be negative, but is {value:g}")
        if values.setdefault(bus, value) != value:
            raise row.error(f"bus {bus} already has voll {values[bus]:g}")
    loaded = [bus.id for bus in case.grid.buses if bus.load]
    if missing := [bus for bus in loaded if bus not in values]:
        # A few rows single out the loads that matter more. A price for most loads is a whole table with a gap.
        if 2 * len(missing) < len(loaded) and min(filter(None, values.values()), default=0) >= _MONEY:
            raise InputError(
                f"{path}: buses that have load, but no row: {listed_ids(missing, _MOST_NAMED)}; give each a voll"
            )
        table.notes.append(f"{path}: buses that have load, but no row, and so have a voll of 1: {listed_ids(missing)}")
    table.note_unused()
    notes += table.notes
    return values


def read_site_costs(path: Path, case: Case, sites: Collection[int], notes: list[str]) -> dict[int, int]:
    """The cost of each of the `sites`. What the user should know is added to `notes`."""
    table = Source(path).table(_COST_COLUMNS, ("bus", "cost"))
    costs = dict[int, int]()
    rows = {}
    for row in _with_decimal_mark(list(table)):
        bus = known_bus(row, case)
        cost = row.integer("cost")
        if not 1 <= cost <= MAX_SITE_COST:
            raise row.error(f"cost should be from 1 to {MAX_SITE_COST:,}, not {row.cells['cost'][:40]!r}")
        if costs.setdefault(bus, cost) != cost:
            raise row.error(f"bus {bus} already has the cost {costs[bus]}")
        rows[bus] = row
    table.note_unused()
    notes += table.notes
    return of_sites(path, costs, rows, case, sites, notes)


def _with_decimal_mark(rows: list[Row]) -> list[Row]:
    """A cost of 2,400,000 shows what the comma in 1,500 is."""
    marks = {found[1] for row in rows if (found := re.search(r"\d([.,])\d{3}\1\d{3}", row.cells["cost"]))}
    if len(marks) != 1:
        return rows
    return [replace(row, decimal_mark="." if "," in marks else ",") for row in rows]


def known_bus(row: Row, case: Case) -> int:
    bus = row.integer("bus")
    if bus not in case.grid.positions["buses"] and bus not in case.dropped["buses"]:
        raise row.error(f"the case has no bus {bus}")
    return bus


def of_sites(
    path: Path,
    values: Mapping[int, Value],
    rows: Mapping[int, Row],
    case: Case,
    sites: Collection[int],
    notes: list[str],
) -> dict[int, Value]:
    """Keep the sites' values. A table may cover more buses, but a stray row beside a missing one suggests a slip."""
    missing = sorted(set(sites) - values.keys())
    strays = sorted(rows.keys() - {*case.sites, *case.dropped["buses"]})
    if missing and strays:
        cause = f"bus {strays[0]} has no generator in service, and site {missing[0]} has no row"
        raise rows[strays[0]].error(f"{cause}; correct the bus, or remove the row")
    if missing:
        listed = sorted(set(sites) & values.keys())
        option = f"--sites {','.join(map(str, listed))}" if 0 < len(listed) <= _MOST_NAMED else "--sites"
        raise InputError(
            f"{path}: sites that have no row: {listed_ids(missing, _MOST_NAMED)}; "
            f"add a row for each, or allow only the others with {option}"
        )
    if others := sorted(rows.keys() - set(sites)):
        notes.append(f"{path}: buses that are not sites, and are passed over: {listed_ids(others)}")
    return {site: values[site] for site in sorted(sites)}


def listed_ids(ids: list[int], most: int = 8) -> str:
    return ", ".join(map(str, ids[:most])) + (f" and {len(ids) - most:,} more" if len(ids) > most else "")
