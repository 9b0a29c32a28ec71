"""Where the buses are on a map, from a table or a case; and what tracks share with them."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mesbench.files.text import read_text
from mesbench.hazard.geometry import Points
from mesbench.planning.cases import MAX_CASE_BYTES, is_written_as
from mesbench.planning.cases.entries import Entry
from mesbench.planning.cases.equipment import agree
from mesbench.planning.cases.pypsa import component_paths
from mesbench.planning.places import in_cases
from mesbench.planning.places.degrees import degrees_of
from mesbench.planning.tables import Source, Table
from mesbench.planning.tables.headers import BUS_HEADERS
from mesbench.planning.tables.rows import Row
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError, located
from mesbench.problem.grid import Grid

_SHORT = {"latitude": ("latitude", "lat"), "longitude": ("longitude", "lon", "lng", "long")}

Place = tuple[float, float]


def _spelt(column: str, *forms: str) -> tuple[str, ...]:
    return tuple(form.format(word) for form in forms for word in _SHORT[column])


# PowerWorld gives a bus its substation's place, as `Latitude:1`, and leaves the bus's own empty.
_OF_SUBSTATION = {name: (*_spelt(name, "substation{}", "sub{}"), f"{name}1") for name in _SHORT}
_WITH_UNIT = {
    "latitude": ("{}deg", "{}degrees", "{}dd", "{}n", "{}degn", "{}north", "{}south"),
    "longitude": ("{}deg", "{}degrees", "{}dd", "{}e", "{}dege", "{}east", "{}w", "{}degw", "{}west"),
}
PLACE_HEADERS = {
    **{
        name: _spelt(name, "{}", "bus{}", "{}dms", "{}string", *_WITH_UNIT[name]) + _OF_SUBSTATION[name]
        for name in _SHORT
    },
    **{f"substation {name}": _OF_SUBSTATION[name] for name in _SHORT},
    **{f"{name} minutes": _spelt(name, "{}min", "{}minutes") for name in _SHORT},
    **{f"{name} seconds": _spelt(name, "{}sec", "{}seconds") for name in _SHORT},
    "latitude hemisphere": ("ns", *_spelt("latitude", "{}hemisphere", "{}hem", "{}dir", "{}ns")),
    "longitude hemisphere": ("ew", *_spelt("longitude", "{}hemisphere", "{}hem", "{}dir", "{}ew")),
    "x": ("x", "xcoord", "xcoordinate", "coordx", "posx", "pointx", "easting"),
    "y": ("y", "ycoord", "ycoordinate", "coordy", "posy", "pointy", "northing"),
}
AT_ORIGIN = "is at latitude 0, longitude 0, which stands for an unknown place; give its real one"
_WITHOUT_PLACES = re.compile(r"\.(m|mat|raw|rawx|epc)(\.gz)?$", re.IGNORECASE)


class _Listing(NamedTuple):
    places: dict[int, Place]  # of the grid's buses
    buses: set[int]  # all that are listed
    geographic: bool
    notes: list[str]


def read_coordinates(path: Path, grid: Grid, case: Case | None = None) -> tuple[Points, list[str]]:
    """A place for every bus, in the grid's order; and notes on what suggests a wrong file or a typing slip.

    `path` is a table, or a case that holds places. The grid's `case` tells which buses need no place of their own.
    """
    places, listed, geographic, notes = _listing(path, grid, case)
    with located(path):
        notes += [f"{path}: {note}" for note in _complete(places, listed, grid, case)]
    points = Points(np.array([places[bus.id] for bus in grid.buses]), geographic)
    if (unknown := unknown_place(points)) is not None:
        raise InputError(f"{path}: bus {grid.buses[unknown].id} {AT_ORIGIN}")
    reach = np.linalg.norm(points.embedded() - np.median(points.embedded(), axis=0), axis=1)
    if reach.max() > 10 * np.quantile(reach, 0.75) > 0:
        notes.append(f"{path}: bus {grid.buses[reach.argmax()].id} lies far from the others; is its place right?")
    return points, notes


def _listing(path: Path, grid: Grid, case: Case | None) -> _Listing:
    if _WITHOUT_PLACES.search(path.name):
        raise InputError(f"{path}: places are read from a table, or a PowerWorld (.aux), pandapower or PyPSA case")
    if path.is_dir():
        path = component_paths(path)["buses"]
        return _of_case(path, in_cases.of_pypsa(path, read_text(path, MAX_CASE_BYTES)), grid, case)
    source = Source(path)
    for name, read in ((".aux", in_cases.of_powerworld), ("pandapower", in_cases.of_pandapower)):
        # The heading of a PowerWorld table may look like that of an .aux file, but opens no block.
        if "{" in source.text and is_written_as(name, source.text):
            with located(path):
                held = read(source.text)
            return _of_case(path, held, grid, case)
    spellings = {"bus": BUS_HEADERS, **PLACE_HEADERS}
    layouts = (("bus", "latitude", "longitude"), ("bus", "x", "y"))
    if in_cases.is_pypsa_buses(path, source.text) and not source.find(spellings, lambda _, found: "bus" in found):
        return _of_case(path, in_cases.of_pypsa(path, source.text), grid, case)
    return _of_table(source.table(spellings, *layouts), grid)


def _of_table(table: Table, grid: Grid) -> _Listing:
    places: dict[int, Place] = {}
    listed = set()
    strangers = 0
    for row in table:
        listed.add(bus := row.integer("bus"))
        if bus not in grid.positions["buses"]:
            strangers += 1
        elif not all(map(agree, places.setdefault(bus, place := place_of(row)), place)):
            raise row.error(f"bus {bus} already has another place")
    if strangers:
        table.notes.append(f"{table.path}: rows that match no bus of the grid: {strangers:,}")
    return _Listing(places, listed, is_geographic(row), table.notes)


def _of_case(path: Path, held: in_cases.HeldPlaces, grid: Grid, case: Case | None) -> _Listing:
    entries, notes = _matched(path, held, case)
    rows = {bus: _as_row(path, entry) for bus, entry in entries.items() if bus in grid.positions["buses"]}
    geographic = held.in_degrees
    if geographic is None:
        geographic = all(abs(x) <= 360 and abs(y) <= 90 for x, y in map(place_of, rows.values()))
        meaning = "longitude and latitude" if geographic else "a plane's, since some are not on the globe"
        notes.append(f"{path}: the buses' x and y are taken as {meaning}")
    if geographic:
        rows = {bus: _in_degrees(row) for bus, row in rows.items()}
    places = {bus: place_of(row) for bus, row in rows.items()}
    if not held.buses or set(places.values()) == {(0, 0)}:
        raise InputError(f"{path}: the case gives its buses no places")
    return _Listing(places, set(entries), geographic, notes)


def _matched(path: Path, held: in_cases.HeldPlaces, case: Case | None) -> tuple[dict[int, Entry], list[str]]:
    """By the grid's bus numbers. Where the file's own are only rows, names are the surer guide."""
    own_names = case.bus_names if case else {}
    named = {" ".join(held.names[row].split()): entry for row, entry in held.buses.items() if row in held.names}
    if not case or named.keys().isdisjoint(own_names.values()):
        return held.buses, [f"{path}: a bus's number is taken to be its row, from 1"] if named else []
    names = {bus.id: own_names.get(bus.id, str(bus.id)) for bus in case.grid.buses}
    return {bus: named[name] for bus, name in names.items() if name in named}, []


def _as_row(path: Path, entry: Entry) -> Row:
    counted_in, _, number = entry.place.rpartition(" ")
    return Row(path, int(float(number)), {axis: entry.text(axis) for axis in "xy"}, None, counted_in)


def _in_degrees(row: Row) -> Row:
    return replace(row, cells={"longitude": row.cells["x"], "latitude": row.cells["y"]})


def unknown_place(points: Points) -> int | None:
    """The position of the first. PowerWorld, PSLF and many databases write 0, 0 for a place that they do not know."""
    at_origin = ~points.xy.any(axis=1)
    if points.geographic and at_origin.any() and np.abs(points.xy[~at_origin]).max(axis=1).min(initial=360) > 5:
        return int(at_origin.argmax())
    return None


def is_geographic(row: Row) -> bool:
    return {"latitude", "longitude"} <= row.cells.keys()


def place_of(row: Row) -> tuple[float, float]:
    if not is_geographic(row):
        grouping_is_known = row.decimal_mark is not None
        return row.number("x", grouping_is_known), row.number("y", grouping_is_known)
    longitude = degrees_of(row, "longitude")
    latitude = degrees_of(row, "latitude")
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise row.error(f"latitude {latitude:g}, longitude {longitude:g} is not on the globe; are they swapped?")
    return longitude, latitude


def _complete(places: dict[int, Place], listed: set[int], grid: Grid, case: Case | None) -> list[str]:
    """Gives each star bus a place, and refuses a list that lacks any other bus. Returns notes."""
    stars = dict(case.star_buses) if case else {}
    needed = grid.positions["buses"].keys() - stars.keys()
    known = needed | set(case.dropped["buses"] if case else ())
    around = _neighbours(grid)
    guessed = _likely_stars(places, grid, case, needed - places.keys())
    # Without the case, a row for a first bus that was dropped, and none for a star bus, look like a shift too.
    _require_unshifted(listed, needed if case or 0 in listed else needed - guessed, known)
    if missing := [bus.id for bus in grid.buses if bus.id in needed and bus.id not in places and bus.id not in guessed]:
        raise InputError(f"no coordinates for {len(missing):,} of the buses, such as bus {missing[0]}")
    if 0 in listed - known and {bus + 1 for bus in listed} >= needed:
        raise InputError(
            "it lists a bus 0, which the grid lacks; if it counts from 0, add 1 to each, or remove that row"
        )
    stated = dict(places)
    for star in grid.positions["buses"].keys() - stated.keys():
        # One whose transformer is out of service carries nothing, so that any place will do.
        hosts = [bus for bus in (*around[star], *stars.get(star, ())) if bus in stated]
        places[star] = stated[hosts[0] if hosts else min(stated)]
    notes = []
    if guessed:
        some = ", ".join(f"bus {bus}" for bus in sorted(guessed)[:5]) + (", …" if len(guessed) > 5 else "")
        notes.append(f"no row, so taken for a transformer's star bus and put at a neighbour's place: {some}")
    return notes


def _require_unshifted(listed: set[int], needed: set[int], known: set[int]) -> None:
    """Refuses numbers that do not fit the buses, but would if each were changed by the same amount."""
    if not (listed - known and needed):
        return
    for shift in dict.fromkeys((1, -1, min(known) - min(listed), min(needed) - min(listed))):
        shifted = {bus + shift for bus in listed}
        if shifted >= needed and (shifted <= known or not listed >= needed):
            advice = f"add {shift} to each" if shift > 0 else f"take {-shift} from each"
            raise InputError(
                f"its bus numbers count from {min(listed)}, but the grid's from {min(listed) + shift}; {advice}"
            )


def _neighbours(grid: Grid) -> dict[int, list[int]]:
    around = defaultdict(list)
    for branch in grid.branches:
        around[branch.to_bus].append(branch.from_bus)
        around[branch.from_bus].append(branch.to_bus)
    return around


def _likely_stars(places: dict[int, Place], grid: Grid, case: Case | None, unplaced: set[int]) -> set[int]:
    """An instance, or a case converted from another format, does not say which are its star buses.

    They follow the last bus, have no load or generator, and are joined to placed buses, by no line.
    """
    if not places:
        return set()
    last = max(places)
    around = _neighbours(grid)
    lines = case.lines if case else set()
    bare = {bus.id for bus in grid.buses if bus.id > last and not bus.load} - set(grid.generator_buses)
    on_lines = {end for branch in grid.branches if branch.id in lines for end in (branch.from_bus, branch.to_bus)}
    return {bus for bus in unplaced & bare - on_lines if not around[bus] or not places.keys().isdisjoint(around[bus])}
