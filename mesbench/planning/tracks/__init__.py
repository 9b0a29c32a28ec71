"""Storm tracks and other sets of points, from a table, HURDAT2, an ATCF best track or GeoJSON."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from mesbench.hazard.geometry import Points
from mesbench.planning.places import AT_ORIGIN, is_geographic, place_of, unknown_place
from mesbench.planning.tables import Source, Table
from mesbench.planning.tables.rows import Row
from mesbench.planning.tracks import geojson, noaa
from mesbench.planning.tracks.choosing import chosen, faulty, key_of
from mesbench.planning.tracks.courses import SUSPECT, course_of, may_tell_storms_apart
from mesbench.planning.tracks.storms import COLUMNS, Storm, identity
from mesbench.planning.tracks.winds import WIND_COLUMNS, tracks_of
from mesbench.planning.wind.field import Track
from mesbench.problem.errors import InputError

__all__ = ["MAX_TRACK_POINTS", "read_centres", "read_tracks"]

MAX_TRACK_POINTS = 20_000

_UNSUPPORTED = {
    **dict.fromkeys((".kml", ".kmz"), "a KML file; convert it to GeoJSON"),
    **dict.fromkeys((".shp", ".dbf"), "a shapefile; convert it to GeoJSON"),
    ".nc": "a netCDF file; IBTrACS also comes as CSV",
}


def read_centres(
    path: Path, names: Collection[str] = (), joined: bool = True, notes: list[str] | None = None
) -> dict[str, Points]:
    """The storms with one of the `names` or ids, or all, by label. What the user should know is added to `notes`.

    With `joined`, each is a track, in order of time; without, a set of points.
    """
    notes = [] if notes is None else notes
    courses = _courses(path, names, joined, notes)
    _note_several(path, list(courses), joined, notes)
    return {label: points for label, (_, points) in courses.items()}


def read_tracks(
    path: Path,
    names: Collection[str] = (),
    unit: str | None = None,
    notes: list[str] | None = None,
    wmo_wind: bool = False,
) -> list[Track]:
    """The same tracks with their winds. `unit` is a key of `UNITS`, for a file that does not state one.

    With `wmo_wind`, IBTrACS's WMO_WIND fills every blank of USA_WIND, and not only a track that has none.
    """
    notes = [] if notes is None else notes
    courses = _courses(path, names, True, notes, with_wind=True)
    tracks = tracks_of(path, {label: rows for label, (rows, _) in courses.items()}, unit, notes, wmo_wind)
    _note_several(path, [track.name for track in tracks], True, notes)
    return tracks


def _note_several(path: Path, labels: list[str], joined: bool, notes: list[str]) -> None:
    if len(labels) > 1:
        shown = ", ".join(label or "no name" for label in labels[:6]) + (", …" if len(labels) > 6 else "")
        notes.append(f"{path}: {len(labels):,} {'tracks' if joined else 'sets of points'}, equally likely: {shown}")


def _courses(
    path: Path, names: Collection[str], joined: bool, notes: list[str], with_wind: bool = False
) -> dict[str, tuple[list[Row], Points]]:
    storms = chosen(path, _rows(path, names, joined, notes, with_wind), names, joined, notes)
    courses = {}
    for label, storm in zip(_labels(storms), storms, strict=True):
        if len(storm.rows) > MAX_TRACK_POINTS:
            raise storm.rows[-1].error(f"a centre has more than the limit of {MAX_TRACK_POINTS:,} points")
        rows = course_of(storm, notes) if joined else storm.rows
        points = Points(np.array([place_of(row) for row in rows]), is_geographic(rows[0]))
        courses[label] = rows, points
        if (unknown := unknown_place(points)) is not None:
            raise rows[unknown].error(f"the point {AT_ORIGIN}")
    if joined and (single := sum(len(rows) == 1 for rows, _ in courses.values())):
        notes.append(f"{path}: tracks of a single point: {single:,}")
    return courses


def _rows(path: Path, names: Collection[str], joined: bool, notes: list[str], with_wind: bool) -> list[Row]:
    if unsupported := _UNSUPPORTED.get(path.suffix.lower()):
        raise InputError(f"{path}: not supported: {unsupported}")
    source = Source(path)
    if source.text[:1000].lstrip().startswith("{"):
        return geojson.rows(path, source.text, joined, notes, with_wind, list(map(key_of, names)))
    if rows := noaa.rows(source):
        return rows
    try:
        table = source.table(COLUMNS | WIND_COLUMNS if with_wind else COLUMNS, ("latitude", "longitude"), ("x", "y"))
    except InputError as error:
        other = "; nor is it HURDAT2, an ATCF best track or GeoJSON" if "no header row" in str(error) else ""
        raise InputError(f"{error}{other}") from None
    if "storm id" not in table.columns:  # an unknown column may be what tells the storms apart
        if "name" not in table.columns:
            table.note_unused()
        table.columns |= {SUSPECT + name: at for at, name in table.unused().items() if may_tell_storms_apart(name)}
    table.faults = {}
    rows = _with_faults(table, list(table), table.faults)
    notes += table.notes
    return rows


def _with_faults(table: Table, rows: list[Row], errors: dict[int, InputError]) -> list[Row]:
    """In a row with too many cells, a name is believed only if it comes first or is another row's too."""
    if not errors:
        return rows
    known = {identity(row)[:2] for row in rows if row.line not in errors}
    leads_the_row = any(table.columns.get(column) == 0 for column in ("storm id", "name"))

    def marked(row: Row) -> Row:
        is_believed = identity(row)[:2] in known or (leads_the_row and not "".join(identity(row)).startswith("#"))
        return faulty(row if is_believed else replace(row, cells={}), errors[row.line])

    return [marked(row) if row.line in errors else row for row in rows]


def _labels(storms: list[Storm]) -> list[str]:
    """The name and year, and as much more as it takes to tell each storm from the others."""
    labels = [storm.label for storm in storms]
    for details in ([storm.detail for storm in storms], [f"({number})" for number in range(1, len(storms) + 1)]):
        counts = Counter(labels)
        labels = [
            f"{label} {detail}".strip() if counts[label] > 1 else label
            for label, detail in zip(labels, details, strict=True)
        ]
    return labels
