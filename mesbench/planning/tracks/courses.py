"""A storm's course, and the signs that its points are not those of one storm."""

import re
from datetime import datetime, timedelta
from itertools import groupby, pairwise

import numpy as np

from mesbench.hazard.geometry import EARTH_RADIUS_KM, Points
from mesbench.planning.places import is_geographic, place_of
from mesbench.planning.tables import Row, plain_header
from mesbench.planning.tracks.columns import COLUMNS, TIMING
from mesbench.planning.tracks.order import ADVICE, in_order
from mesbench.planning.tracks.storms import Storm, cell
from mesbench.problem.network import Array

_FASTEST = 150  # km/h
_NEAR = 100  # km: a time cut to the hour may have two places
SUSPECT = "column "  # before the header of one that is not read, but could tell storms apart


def may_tell_storms_apart(header: str) -> bool:
    is_id = re.search(r"(?:[\W_](?i:id)|[a-z]I[Dd])$", header)
    word = re.sub(r"(no|num|number)$", "", plain_header(header))
    return bool(is_id) or word in (*COLUMNS["name"], "run", "sim", "simulation", "trial", "case", "path")


def course_of(storm: Storm, notes: list[str]) -> list[Row]:
    if not storm.ids:
        _require_one_key(storm.rows)
    rows, times = in_order(storm, notes)
    if len(rows) < 2 or not is_geographic(rows[0]):
        return rows
    chords = np.linalg.norm(np.diff(Points(np.array([place_of(row) for row in rows]), True).embedded(), axis=0), axis=1)
    legs = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))
    if times:
        _require_one_storm(rows, times, legs, storm.is_anonymous)
    if not storm.ids and legs.max() > max(500, 5 * np.median(legs)):
        at = int(legs.argmax())
        jump = f"the track jumps {legs[at]:,.0f} km"
        if not _may_be_one_storm(rows[at], times[at + 1] - times[at] if times else None, legs[at]):
            raise rows[at + 1].error(f"{jump}; correct the place, or add a storm_id that says which storm it is of")
        notes.append(str(rows[at + 1].error(f"{jump}; {ADVICE}")))
    return rows


def _may_be_one_storm(row: Row, step: timedelta | None, leg: float) -> bool:
    """Whether the file explains a jump: by the time that it took, by a forecast's hours, or as one GeoJSON line."""
    if step is not None:
        return leg <= _NEAR + _FASTEST * (step or timedelta(days=1)) / timedelta(hours=1)
    return "piece" in row.cells or any(cell(row, column) for column in TIMING)


def _require_one_key(rows: list[Row]) -> None:
    """A key of storms is the same over one stretch of rows. One that only numbers the points is not."""
    for column in (name for name in rows[0].cells if name.startswith(SUSPECT)):
        runs = [list(run) for _, run in groupby(rows, key=lambda row: row.cells[column])]
        keys = {run[0].cells[column] for run in runs}
        if 1 < len(runs) == len(keys - {""}) and any(len(set(map(place_of, run))) > 1 for run in runs):
            raise runs[1][0].error(f"the {column[:50]} changes within a track; call it storm_id, or remove it")


def _require_one_storm(rows: list[Row], times: list[datetime], legs: Array, is_anonymous: bool) -> None:
    unknown = timedelta(0) if any(time.hour for time in times) else timedelta(days=1)  # the time of day
    steps = [later - earlier for earlier, later in pairwise(times)]
    for row, step, leg in zip(rows[1:], steps, legs.tolist(), strict=True):
        hours = (step + unknown) / timedelta(hours=1)
        if (is_anonymous or not step) and leg > _NEAR + _FASTEST * hours:
            raise row.error(f"{leg:,.0f} km from the point {step / timedelta(hours=1):g} hours before; {ADVICE}")
        if is_anonymous and step > max(timedelta(days=2), 4 * min(filter(None, steps), default=step)):
            raise row.error(f"{step.days} days after the point before; give each storm a name or a storm_id")
