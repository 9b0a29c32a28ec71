"""Tables of places on a map: bus coordinates, and what tracks share with them."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mesbench.files.text import read_text
from mesbench.hazard.geometry import Points
from mesbench.planning.cases import MAX_CASE_BYTES, components, geography, is_written_as
from mesbench.planning.cases.entries import Entry
from mesbench.planning.cases.equipment import agree
from mesbench.planning.degrees import degrees_of
from mesbench.planning.tables import Row, Source, Table
from mesbench.planning.unlisted import Place, complete
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError, located
from mesbench.problem.grid import Grid

BUS_HEADERS = ("bus", "busid", "busi", "busnumber", "busnum", "busno", "numberofbus", "node", "nodeid", "id", "number")
_SHORT = {"latitude": ("latitude", "lat"), "longitude": ("longitude", "lon", "lng", "long")}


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
        notes += [f"{path}: {note}" for note in complete(places, listed, grid, case)]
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
        path = components.paths_in(path)["buses"]
        return _of_case(path, geography.of_pypsa(path, read_text(path, MAX_CASE_BYTES)), grid, case)
    source = Source(path)
    for name, read in ((".aux", geography.of_powerworld), ("pandapower", geography.of_pandapower)):
        # The heading of a PowerWorld table may look like that of an .aux file, but opens no block.
        if "{" in source.text and is_written_as(name, source.text):
            with located(path):
                held = read(source.text)
            return _of_case(path, held, grid, case)
    spellings = {"bus": BUS_HEADERS, **PLACE_HEADERS}
    layouts = (("bus", "latitude", "longitude"), ("bus", "x", "y"))
    if geography.is_pypsa_buses(path, source.text) and not source.find(spellings, lambda _, found: "bus" in found):
        return _of_case(path, geography.of_pypsa(path, source.text), grid, case)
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


def _of_case(path: Path, held: geography.HeldPlaces, grid: Grid, case: Case | None) -> _Listing:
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


def _matched(path: Path, held: geography.HeldPlaces, case: Case | None) -> tuple[dict[int, Entry], list[str]]:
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
