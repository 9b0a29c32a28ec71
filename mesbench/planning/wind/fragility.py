"""Fragility curves, published or from a user's table: the chance of failing at each wind speed."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from mesbench.planning.tables import Source
from mesbench.planning.tables.rows import Row
from mesbench.planning.tracks.winds import SPEED_COLUMNS, speed_headers, speed_of
from mesbench.planning.wind.field import UNITS
from mesbench.problem.errors import InputError
from mesbench.problem.network import Array

Curve = Callable[[Array], Array]  # from wind in m/s to the chance of failing

GUST_FACTOR = 1.23  # the peak 3-second gust over the one-minute wind, at a coast: Harper et al. 2010
_CHANCE = ("probability", "prob", "p", "pf", "pfail", "failureprobability", "probabilityoffailure", "chance")


def quanta(wind: Array) -> Array:
    """Quanta 2009: p = min(1, 2e-7 exp(0.0834 · mph))."""
    return np.exp(np.minimum(np.log(2e-7) + 0.0834 * wind / UNITS["mph"], 0))


def lognormal(median: float, beta: float) -> Curve:
    return lambda wind: ndtr(np.log(np.maximum(wind, 1e-9) / median) / beta)


TOWER_CURVES: dict[str, Curve] = {"quanta": quanta, "panteli": lognormal(294 * UNITS["km/h"], 0.25)}
# HAZUS's curves are in peak gusts. Of its terrains, this is the lowest median, with the widest spread.
SUBSTATION_CURVES: dict[str, Curve] = {"hazus": lognormal(np.exp(5.060) * UNITS["mph"], 0.150)}


def _to_gusts(gust_factor: float) -> float:
    """What a curve in gusts needs beyond `gust_factor`. One above 1 has made gusts of the sustained wind already."""
    return GUST_FACTOR if gust_factor <= 1 else 1.0


@dataclass(frozen=True)
class Fragility:
    tower: Curve = quanta
    substation: Curve | None = None
    gust_factor: float = 1.0
    tower_spacing: float = 0.23  # km

    def of_line(self, wind: Array, length: Array) -> Array:
        """Towers fail independently, each in the line's strongest wind. Beyond the storm's reach, none does."""
        return (1 - (1 - self.tower(self.gust_factor * wind)) ** (length / self.tower_spacing)) * (wind > 0)

    @property
    def substation_factor(self) -> float:
        is_in_gusts = self.substation is SUBSTATION_CURVES["hazus"]
        return self.gust_factor * (_to_gusts(self.gust_factor) if is_in_gusts else 1.0)

    def of_substation(self, wind: Array) -> Array:
        return self.substation(self.substation_factor * wind) * (wind > 0) if self.substation else np.zeros_like(wind)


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
        factor = _to_gusts(gust_factor)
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
