"""Storm tracks and other sets of points, from a table, HURDAT2, an ATCF best track or GeoJSON."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np

from mesbench.files.places import is_geographic, origin_notes, place_of
from mesbench.files.tables import Row, Source, plain_label
from mesbench.files.tracks import geojson, noaa
from mesbench.files.tracks.columns import COLUMNS
from mesbench.files.tracks.courses import SUSPECT, course_of, may_tell_storms_apart
from mesbench.files.tracks.storms import Storm, could_be_called, families, storms_of
from mesbench.files.tracks.winds import WIND_COLUMNS, tracks_of
from mesbench.hazard.geometry import Points
from mesbench.hazard.wind import Track
from mesbench.problem.errors import InputError, suggestion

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
    courses = _courses(path, names, joined, [] if notes is None else notes)
    return {label: points for label, (_, points) in courses.items()}


def read_tracks(
    path: Path, names: Collection[str] = (), unit: str | None = None, notes: list[str] | None = None
) -> list[Track]:
    """The same tracks with their winds. `unit` is a key of `UNITS`, for a file that does not state one."""
    notes = [] if notes is None else notes
    courses = _courses(path, names, True, notes, with_wind=True)
    return tracks_of(path, {label: rows for label, (rows, _) in courses.items()}, unit, notes)


def _courses(
    path: Path, names: Collection[str], joined: bool, notes: list[str], with_wind: bool = False
) -> dict[str, tuple[list[Row], Points]]:
    storms = _chosen(path, _rows(path, joined, notes, with_wind), names, joined, notes)
    courses = {}
    for label, storm in zip(_labels(storms), storms, strict=True):
        if len(storm.rows) > MAX_TRACK_POINTS:
            raise storm.rows[-1].error(f"a centre has more than the limit of {MAX_TRACK_POINTS:,} points")
        rows = course_of(storm, notes) if joined else storm.rows
        points = Points(np.array([place_of(row) for row in rows]), is_geographic(rows[0]))
        courses[label] = rows, points
        notes += [note for note in origin_notes(path, points) if note not in notes]
    if len(courses) > 1:
        shown = ", ".join(label or "no name" for label in list(courses)[:6]) + (", …" if len(courses) > 6 else "")
        notes.append(f"{path}: {len(courses):,} {'tracks' if joined else 'sets of points'}, equally likely: {shown}")
    if joined and (single := sum(len(rows) == 1 for rows, _ in courses.values())):
        notes.append(f"{path}: tracks of a single point: {single:,}")
    return courses


def _rows(path: Path, joined: bool, notes: list[str], with_wind: bool) -> list[Row]:
    if unsupported := _UNSUPPORTED.get(path.suffix.lower()):
        raise InputError(f"{path}: not supported: {unsupported}")
    source = Source(path)
    if source.text[:1000].lstrip().startswith("{"):
        return geojson.rows(path, source.text, joined, notes, with_wind)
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
    rows = list(table)
    notes += table.notes
    return rows


def _chosen(path: Path, rows: list[Row], names: Collection[str], joined: bool, notes: list[str]) -> list[Storm]:
    wanted = {plain_label(" ".join(name.split())): name for name in names}
    groups = families(rows, joined)
    # Only what is wanted is parsed: an archive is large, and a fault in another storm does not matter.
    storms = [
        item for group in groups if not wanted or could_be_called(group, wanted) for item in storms_of(group, joined)
    ]
    known = {alias for storm in storms for alias in storm.aliases}
    for key, name in wanted.items():
        if key not in known:
            raise InputError(f"{path}: no rows are named {name!r}{_hint(key, known, groups)}")
    storms = [storm for storm in storms if not wanted or storm.aliases & wanted.keys()]
    storms = _without_spurs(path, storms, wanted.keys(), notes)
    _require_equally_likely(path, storms, notes)
    return sorted(storms, key=lambda storm: min(row.line for row in storm.rows))


def _hint(key: str, known: set[str], groups: list[list[Row]]) -> str:
    """The name that may have been meant, or some that the file has."""
    known = known | {alias for group in groups for alias in Storm(group).aliases}
    examples = sorted({Storm(group).name for group in groups} - {""}) or sorted(known)
    listed = ", ".join(repr(name[:40]) for name in examples[:6]) + (", …" if len(examples) > 6 else "")
    return suggestion(key, known) or (f"; there is {listed}" if known else "")


def _without_spurs(path: Path, storms: list[Storm], wanted: Collection[str], notes: list[str]) -> list[Storm]:
    kept = [storm for storm in storms if not storm.is_spur or storm.ids.intersection(wanted)]
    if len(kept) < len(storms):
        notes.append(f"{path}: spurs left out, as they repeat a main track: {len(storms) - len(kept):,}")
    if not kept:
        raise InputError(f"{path}: these rows are all spurs of other tracks; choose one by its id")
    return kept


def _require_equally_likely(path: Path, storms: list[Storm], notes: list[str]) -> None:
    if any(len(storm.weight) > 1 for storm in storms):
        notes.append(f"{path}: the weights of single points are not used")
    elif weighted := next((storm for storm in storms if storm.weight != storms[0].weight), None):
        raise weighted.rows[0].error("the storms differ in probability, but centres are drawn as equally likely")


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
