"""Tables of places on a map: bus coordinates, and what tracks share with them."""

import re
from pathlib import Path

import numpy as np

from mesbench.files.tables import Row, Source
from mesbench.hazard.geometry import Points
from mesbench.problem.errors import InputError
from mesbench.problem.grid import Grid

BUS_HEADERS = ("bus", "busid", "busi", "busnumber", "busnum", "busno", "numberofbus", "node", "nodeid", "id", "number")
_SHORT = {"latitude": ("latitude", "lat"), "longitude": ("longitude", "lon", "lng", "long")}


def _spelt(column: str, *forms: str) -> tuple[str, ...]:
    return tuple(form.format(word) for form in forms for word in _SHORT[column])


# PowerWorld gives a bus its substation's place, as `Latitude:1`, and leaves the bus's own empty.
_OF_SUBSTATION = {name: (*_spelt(name, "substation{}", "sub{}"), f"{name}1") for name in _SHORT}
_WITH_UNIT = {
    "latitude": ("{}deg", "{}dd", "{}n", "{}degn", "{}north", "{}south"),
    "longitude": ("{}deg", "{}dd", "{}e", "{}dege", "{}east", "{}w", "{}degw", "{}west"),
}
PLACE_HEADERS = {
    **{name: _spelt(name, "{}", "bus{}", *_WITH_UNIT[name]) + _OF_SUBSTATION[name] for name in _SHORT},
    **{f"substation {name}": _OF_SUBSTATION[name] for name in _SHORT},
    **{f"{name} minutes": _spelt(name, "{}min", "{}minutes") for name in _SHORT},
    "latitude hemisphere": ("ns", *_spelt("latitude", "{}hemisphere", "{}hem", "{}dir", "{}ns")),
    "longitude hemisphere": ("ew", *_spelt("longitude", "{}hemisphere", "{}hem", "{}dir", "{}ew")),
    "x": ("x", "xcoord", "xcoordinate", "coordx", "posx", "pointx", "easting"),
    "y": ("y", "ycoord", "ycoordinate", "coordy", "posy", "pointy", "northing"),
}
_HEMISPHERE = re.compile(r"(?:deg(?:rees?)?\.?|°|o)?[ _]?([nsew])(?:orth|outh|ast|est)?")
_SEXAGESIMAL = re.compile(
    r"([-−]?)(\d{1,3}) ?[°o] ?([0-5]?\d(?:[.,]\d+)?) ?(?:['′’] ?(?:([0-5]?\d(?:[.,]\d+)?) ?[\"”'′’]{0,2})?)? ?(\w?)"
)


def read_coordinates(path: Path, grid: Grid) -> tuple[Points, list[str]]:
    """A place for every bus, in the grid's order; and notes on what suggests a wrong file or a typing slip."""
    strangers = 0
    places: dict[int, tuple[float, float]] = {}
    layouts = ("bus", "latitude", "longitude"), ("bus", "x", "y")
    table = Source(path).table({"bus": BUS_HEADERS, **PLACE_HEADERS}, *layouts)
    for row in table:
        bus = row.integer("bus")
        strangers += bus not in grid.positions["buses"]
        if bus in grid.positions["buses"] and places.setdefault(bus, place := place_of(row)) != place:
            raise row.error(f"bus {bus} already has another place")
    # No table lists the star buses that we add, after the last bus, for three-winding transformers.
    last = max(places, default=0)
    stars = {bus.id for bus in grid.buses if bus.id > last and not bus.load} - set(grid.generator_buses)
    for branch in grid.branches:
        if branch.to_bus in stars and branch.from_bus in places:
            places.setdefault(branch.to_bus, places[branch.from_bus])
    if missing := [bus.id for bus in grid.buses if bus.id not in places]:
        raise InputError(f"{path}: no coordinates for {len(missing):,} of the buses, such as bus {missing[0]}")
    points = Points(np.array([places[bus.id] for bus in grid.buses]), is_geographic(row))
    notes = table.notes
    if strangers:
        notes.append(f"{path}: rows that match no bus of the grid: {strangers:,}")
    notes += origin_notes(path, points)
    reach = np.linalg.norm(points.embedded() - np.median(points.embedded(), axis=0), axis=1)
    if reach.max() > 10 * np.quantile(reach, 0.75) > 0:
        notes.append(f"{path}: bus {grid.buses[reach.argmax()].id} lies far from the others; is its place right?")
    return points, notes


def origin_notes(path: Path, points: Points) -> list[str]:
    """PowerWorld, PSLF and many databases write 0, 0 for a place that they do not know."""
    at_origin = ~points.xy.any(axis=1)
    if points.geographic and at_origin.any() and np.abs(points.xy[~at_origin]).max(axis=1).min(initial=360) > 5:
        return [f"{path}: places at latitude 0, longitude 0, which often means unknown: {at_origin.sum():,}"]
    return []


def is_geographic(row: Row) -> bool:
    return {"latitude", "longitude"} <= row.cells.keys()


def place_of(row: Row) -> tuple[float, float]:
    if not is_geographic(row):
        grouping_is_known = row.decimal_mark is not None
        return row.number("x", "", grouping_is_known), row.number("y", "", grouping_is_known)
    longitude, latitude = _degrees(row, "longitude", "EW"), _degrees(row, "latitude", "NS")
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise row.error(f"latitude {latitude:g}, longitude {longitude:g} is not on the globe; are they swapped?")
    return longitude, latitude


def _angle(row: Row, column: str, hemispheres: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds as in 95°12'30"W."""
    found = _SEXAGESIMAL.fullmatch(row.text(column))
    if not found or found[5].upper() not in hemispheres:
        return row.number(column, hemispheres, may_have_thousands=False)
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.group(2, 3, 4))
    return (-1 if found[1] else 1) * (degrees + minutes / 60 + seconds / 3600)


def _degrees(row: Row, axis: str, hemispheres: str) -> float:
    """Degrees, with any hemisphere from the cell, a column beside it or the unit. They never have thousands."""
    column = f"substation {axis}" if not row.cells[axis] and row.cells.get(f"substation {axis}") else axis
    value, unit = _angle(row, column, hemispheres), row.units.get(column, "")
    if row.cells.get(f"{axis} minutes") or unit.startswith("rad"):
        raise row.error(f"{axis} should be in decimal degrees, not in minutes or radians")
    if (side := row.cells[column][-1].upper()) not in hemispheres:
        stated = row.cells.get(f"{axis} hemisphere", "").lower() or unit
        side = found[1].upper() if (found := _HEMISPHERE.fullmatch(stated)) else ""
    if side != hemispheres[1]:
        return value
    # Nobody writes 95°E as −95°W, but near the meridian and the equator some do.
    if -10 < value < 0:
        raise row.error(f"{axis} {value:g} is both negative and {side}; give the sign or the hemisphere")
    return -abs(value)
