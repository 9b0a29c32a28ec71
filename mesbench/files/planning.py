"""A planner's tables: outages, bus coordinates, storm tracks and VoLL."""

import math
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np

from mesbench.files.tables import Row, plain_label, read_table
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError, suggestion
from mesbench.problem.geometry import Points
from mesbench.problem.grid import ELEMENT_KINDS, Grid
from mesbench.problem.instance import MAX_SCENARIOS, PROBABILITY_TOLERANCE, Scenario

MAX_TRACK_POINTS = 20_000

_BUS = ("bus", "busid", "busi", "busnumber", "busnum", "busno", "node", "nodeid", "id", "number")
_PLACE = {
    "latitude": ("latitude", "lat", "buslatitude", "buslat", "latitudedeg", "latdeg"),
    "longitude": ("longitude", "lon", "lng", "long", "buslongitude", "buslon", "longitudedeg", "londeg"),
    "x": ("x", "xcoord", "xcoordinate", "coordx", "posx", "easting"),
    "y": ("y", "ycoord", "ycoordinate", "coordy", "posy", "northing"),
}
_OUTAGES = {
    "scenario": ("scenario", "scenarioid", "scenarioname"),
    "element": ("element", "elementtype", "type", "kind"),
    "id": ("id", "elementid"),
    "probability": ("probability", "prob", "p", "weight", "scenarioprobability", "likelihood"),
}
_ELEMENTS = {word: kind for kind, name in ELEMENT_KINDS.items() for word in (name, kind)} | {
    "line": "branches",
    "transformer": "branches",
    "gen": "generators",
}


def read_outages(path: Path, case: Case) -> tuple[list[Scenario], list[str]]:
    """The scenarios in order of first appearance, and notes."""
    out: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
    chances: dict[str, float] = {}
    first_rows: dict[str, Row] = {}
    already_out = 0
    for row in read_table(path, _OUTAGES, ("scenario", "element", "id")):
        name, element = row.label("scenario"), row.label("element")
        first_rows.setdefault(name, row)
        if len(first_rows) > MAX_SCENARIOS:
            raise row.error(f"more than the limit of {MAX_SCENARIOS:,} scenarios")
        if row.cells.get("probability"):
            if not 0 <= (chance := row.number("probability")) <= 1:
                raise row.error(f"probability should be from 0 to 1, not {chance:g}")
            if chances.setdefault(name, chance) != chance:
                raise row.error(f"scenario {row.cells['scenario']!r} already has probability {chances[name]:g}")
        if element == "none":
            continue
        if element not in _ELEMENTS:
            raise row.error(f"element should be branch, bus, generator or none, not {element[:40]!r}")
        try:
            kind, key = _ELEMENTS[element], row.integer("id")
        except InputError as error:
            raise InputError(f"{error} (it is a bus's number, or a branch's or generator's row in the case)") from None
        if key in case.grid.positions[kind]:
            out[name][kind].add(key)
        elif key in case.dropped[kind]:
            already_out += 1
        else:
            raise row.error(f"the case has no {ELEMENT_KINDS[kind]} {key}")
    for name, row in first_rows.items():
        if chances and name not in chances:
            raise row.error(f"scenario {row.cells['scenario']!r} has no probability, but others have one")
    if chances and round(abs((total := math.fsum(chances.values())) - 1), 12) > PROBABILITY_TOLERANCE:
        raise InputError(f"{path}: the probability values of the scenarios sum to {total:.9g}, not 1")
    scenarios = [
        Scenario.from_dict(
            {"probability": chances.get(name, 1 / len(first_rows))} | {k: sorted(ids) for k, ids in out[name].items()}
        )
        for name in first_rows
    ]
    return scenarios, [f"outages of elements that were dropped anyway: {already_out}"] * bool(already_out)


def read_coordinates(path: Path, grid: Grid) -> tuple[Points, list[str]]:
    """A place for every bus, in the grid's order; and notes on what suggests a wrong file or a typing slip."""
    strangers = 0
    places: dict[int, tuple[float, float]] = {}
    for row in read_table(path, {"bus": _BUS, **_PLACE}, ("bus", "latitude", "longitude"), ("bus", "x", "y")):
        bus = row.integer("bus")
        strangers += bus not in grid.positions["buses"]
        if bus in grid.positions["buses"] and places.setdefault(bus, place := _place(row)) != place:
            raise row.error(f"bus {bus} already has another place")
    # No table lists the star buses that we add, after the last bus, for three-winding transformers.
    last = max(places, default=0)
    stars = {bus.id for bus in grid.buses if bus.id > last and not bus.load} - set(grid.generator_buses)
    for branch in grid.branches:
        if branch.to_bus in stars and branch.from_bus in places:
            places.setdefault(branch.to_bus, places[branch.from_bus])
    if missing := [bus.id for bus in grid.buses if bus.id not in places]:
        raise InputError(f"{path}: no coordinates for {len(missing):,} of the buses, such as bus {missing[0]}")
    points = Points(np.array([places[bus.id] for bus in grid.buses]), _is_geographic(row))
    notes = [f"{path}: rows that match no bus of the grid: {strangers:,}"] * bool(strangers)
    reach = np.linalg.norm(points.embedded() - np.median(points.embedded(), axis=0), axis=1)
    if reach.max() > 10 * np.quantile(reach, 0.75) > 0:
        notes.append(f"{path}: bus {grid.buses[reach.argmax()].id} lies far from the others; is its place right?")
    return points, notes


def read_centres(path: Path, names: Collection[str] = ()) -> dict[str, Points]:
    """Sets of points, told apart by a name column and a year column if the table has them."""
    labels = {
        "name": ("name", "storm", "stormname", "centre", "center", "track", "event"),
        "year": ("year", "season"),
    }
    wanted = {plain_label(name): name for name in names}
    places: dict[str, list[tuple[float, float]]] = defaultdict(list)
    known: set[str] = set()
    for row in read_table(path, labels | _PLACE, ("latitude", "longitude"), ("x", "y")):
        name = plain_label(row.cells.get("name", ""))
        label = f"{name} {plain_label(row.cells.get('year', ''))}".strip()
        known |= {name, label}
        if not wanted or {name, label} & wanted.keys():
            places[label].append(_place(row))
            if len(places[label]) > MAX_TRACK_POINTS:
                raise row.error(f"a centre has more than the limit of {MAX_TRACK_POINTS:,} points")
    for key, name in wanted.items():
        if key not in known:
            raise InputError(f"{path}: no rows are named {name!r}{suggestion(key, known)}")
    return {label: Points(np.array(points), _is_geographic(row)) for label, points in places.items()}


def read_voll(path: Path, case: Case) -> dict[int, float]:
    values: dict[int, float] = {}
    for row in read_table(path, {"bus": _BUS, "voll": ("voll", "valueoflostload", "value")}, ("bus", "voll")):
        bus, value = row.integer("bus"), row.number("voll")
        if bus not in case.grid.positions["buses"] and bus not in case.dropped["buses"]:
            raise row.error(f"the case has no bus {bus}")
        if value < 0:
            raise row.error(f"voll should not be negative, but is {value:g}")
        if values.setdefault(bus, value) != value:
            raise row.error(f"bus {bus} already has voll {values[bus]:g}")
    return values


def _is_geographic(row: Row) -> bool:
    return {"latitude", "longitude"} <= row.cells.keys()


def _place(row: Row) -> tuple[float, float]:
    if not _is_geographic(row):
        grouping_is_known = row.decimal_mark is not None
        return row.number("x", "", grouping_is_known), row.number("y", "", grouping_is_known)
    longitude, latitude = _degrees(row, "longitude", "EW"), _degrees(row, "latitude", "NS")
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise row.error(f"latitude {latitude:g}, longitude {longitude:g} is not on the globe; are they swapped?")
    return longitude, latitude


def _degrees(row: Row, column: str, hemispheres: str) -> float:
    """Degrees, perhaps with a hemisphere letter, as in 94.7W. They never have thousands."""
    sign = -1 if row.text(column).upper().endswith(hemispheres[1]) else 1
    return sign * row.number(column, hemispheres, may_have_thousands=False)
