"""A user's own fragility curve: a table of wind speed and the chance of failing."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from mesbench.files.speeds import SPEED_COLUMNS, speed_headers, speed_of
from mesbench.files.tables import Row, Source
from mesbench.hazard.storm import Curve, to_gusts
from mesbench.hazard.wind import UNITS
from mesbench.problem.errors import InputError
from mesbench.problem.network import Array

_CHANCE = ("probability", "prob", "p", "pf", "pfail", "failureprobability", "probabilityoffailure", "chance")


def read_fragility(path: Path, notes: list[str], gust_factor: float = 1.0) -> Curve:
    """Straight lines between the rows. The curve refuses a wind of which the table says nothing."""
    columns = speed_headers("speed", "gust", "gustspeed", "v") | {"probability": _CHANCE}
    table = Source(path).find(columns, lambda _, found: "probability" in found and bool(found.keys() & SPEED_COLUMNS))
    if table is None:
        raise InputError(f"{path}: no header row with the columns wind and probability, as in 'wind (m/s),probability'")
    points = sorted(((_speed(row), _chance(row), row) for row in table), key=lambda point: point[:2])
    table.note_unused()
    notes += table.notes
    factor = 1.0
    if any("gust" in table.header[at].lower() for at in table.columns.values()):
        factor = to_gusts(gust_factor)
        notes.append(f"{path}: is a curve in gusts, and sees {gust_factor * factor:g} × the sustained wind")
    if len(points) < 2:
        raise InputError(f"{path}: a curve needs at least two rows")
    for (slower, lower, _), (faster, higher, row) in pairwise(points):
        if higher < lower:
            raise row.error(f"the probability falls from {lower:g} to {higher:g} as the wind rises")
        if slower == faster and lower != higher:
            raise row.error("this wind already has another probability")
    speeds, chances = np.array([point[:2] for point in points]).T
    return lambda wind: _interpolated(path, factor * wind, speeds, chances)


def _interpolated(path: Path, wind: Array, speeds: Array, chances: Array) -> Array:
    if chances[0] > 0 and np.any((wind > 0) & (wind < speeds[0])):
        raise InputError(
            f"{path}: starts above probability 0, at {speeds[0]:.3g} m/s, but the storm brings weaker winds; "
            "add a row for the strongest wind that fails nothing"
        )
    if chances[-1] < 1 and np.any(wind > speeds[-1]):
        raise InputError(
            f"{path}: ends below probability 1, at {speeds[-1]:.3g} m/s, but the storm brings {np.max(wind):.3g}; "
            "add rows for stronger winds"
        )
    return np.interp(wind, speeds, chances)


def _speed(row: Row) -> float:
    if (speed := speed_of(row)) is None:
        raise row.error("the wind is empty")
    if speed[1] is None:
        raise row.error(f"the wind has no unit; state one of {', '.join(UNITS)} in the header, as in 'wind (mph)'")
    return speed[0] * UNITS[speed[1]]


def _chance(row: Row) -> float:
    in_percent = row.units.get("probability") in ("%", "percent") and not row.text("probability").endswith("%")
    chance = row.number("probability", may_have_thousands=False) / (100 if in_percent else 1)
    if not 0 <= chance <= 1:
        raise row.error(f"the probability should be from 0 to 1, or marked as %, not {row.cells['probability'][:20]}")
    return chance
