"""A user's own fragility curve: a table of wind speed and the chance of failing."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from mesbench.hazard.storm import Curve, to_gusts
from mesbench.hazard.wind import UNITS
from mesbench.planning.speeds import SPEED_COLUMNS, speed_headers, speed_of
from mesbench.planning.tables import Row, Source
from mesbench.problem.errors import InputError

_CHANCE = ("probability", "prob", "p", "pf", "pfail", "failureprobability", "probabilityoffailure", "chance")


def read_fragility(path: Path, notes: list[str], gust_factor: float = 1.0) -> Curve:
    """Straight lines between the rows; 0 below the first, and the last one's value above it."""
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
    return lambda wind: np.interp(factor * wind, speeds, chances, left=0.0)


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
