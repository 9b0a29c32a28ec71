"""The strongest wind that a storm brings to each line. Speeds are in m/s, distances in km, latitudes in degrees."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mesbench.hazard.geometry import EARTH_RADIUS_KM, Points
from mesbench.problem.network import Array

UNITS = {"kt": 1852 / 3600, "mph": 0.44704, "km/h": 1 / 3.6, "m/s": 1.0}
AIR_DENSITY = 1.15
GRADIENT_TO_SURFACE = 0.9
REACH_KM = 400.0
_STEP_KM = 10.0
_EARTH_ROTATION = 7.2921e-5
# Past these, the fits narrow a storm so fast that a stronger one would bring less wind far from its eye.
_FITTED_WIND = 55.0
_FITTED_LATITUDE = 50.0


class Track(NamedTuple):
    name: str
    points: Points
    wind: Array | None = None  # the highest one-minute sustained wind, at each point


def radius_of_maximum_wind(gradient_wind: Array, latitude: Array) -> Array:
    """Willoughby et al. 2006: Rm = 46.4 exp(−0.0155 V + 0.0169 φ)."""
    return 46.4 * np.exp(-0.0155 * gradient_wind + 0.0169 * latitude)


def shape(radius: Array, latitude: Array) -> Array:
    """Vickery and Wadhera 2008: B = 1.881 − 0.00557 Rm − 0.01295 φ."""
    return 1.881 - 0.00557 * radius - 0.01295 * latitude


def holland(distance: Array, radius: Array, b: Array, pascals: Array, coriolis: Array) -> Array:
    """Holland 1980: V = √(B Δp/ρ · x e^−x + (r f/2)²) − r f/2, with x = (Rm/r)^B.

    Inside the eye, r f/2 is held at its value for Rm, so that the profile peaks exactly there.
    """
    x = (radius / np.maximum(distance, 1e-3)) ** b
    turning = 500 * np.maximum(distance, radius) * coriolis
    return np.sqrt(b * pascals / AIR_DENSITY * x * np.exp(-x) + turning**2) - turning


def surface_wind(nearest: Array, farthest: Array, strength: Array, latitude: Array) -> Array:
    """The strongest sustained wind between two distances from the eye. Δp is that which gives the track's wind."""
    gradient = strength / GRADIENT_TO_SURFACE
    fitted = np.minimum(np.abs(latitude), _FITTED_LATITUDE)
    radius = radius_of_maximum_wind(np.minimum(gradient, _FITTED_WIND), fitted)
    b = np.maximum(shape(radius, fitted), 1.0)
    coriolis = 2 * _EARTH_ROTATION * np.sin(np.radians(np.abs(latitude)))
    pascals = AIR_DENSITY * np.e * gradient * (gradient + 1000 * radius * coriolis) / b
    return GRADIENT_TO_SURFACE * holland(np.clip(radius, nearest, farthest), radius, b, pascals, coriolis)


def kilometres(one: Array, other: Array) -> Array:
    """Along the globe, between points of the unit sphere."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(np.linalg.norm(one - other, axis=-1) / 2, 1))


@dataclass(frozen=True, eq=False)
class Course:
    """A track in short steps, on the unit sphere."""

    eye: Array
    strength: Array

    @classmethod
    def of(cls, points: Points, wind: Array) -> Self:
        places = points.embedded()
        steps = np.ceil(kilometres(places[:-1], places[1:]) / _STEP_KM).clip(1)
        marks = np.append(0, steps.cumsum())
        *eye, strength = (np.interp(np.arange(marks[-1] + 1), marks, values) for values in (*places.T, wind))
        return cls(_on_sphere(np.column_stack(eye)), strength)

    def moved(self, offset: Array) -> "Course":
        return Course(_on_sphere(self.eye + offset / EARTH_RADIUS_KM), self.strength)

    def peaks(self, starts: Array, ends: Array, factors: Array) -> Array:
        """The strongest wind on each straight stretch, which may be a point; a row for each factor on the strength."""
        along = ends - starts
        peaks = np.zeros((len(factors), len(starts)))
        squared = np.maximum((along**2).sum(axis=1), 1e-18)
        behind = (along * starts).sum(axis=1)
        for eye, strength, latitude in zip(self.eye, self.strength, _latitude(self.eye), strict=True):
            to_start = np.maximum(2 - 2 * starts.dot(eye), 0)
            ahead = along.dot(eye) - behind
            share = (ahead / squared).clip(0, 1)
            nearest = EARTH_RADIUS_KM * np.sqrt((to_start - share * (2 * ahead - share * squared)).clip(0))
            if len(hit := (nearest <= REACH_KM).nonzero()[0]):
                farthest = EARTH_RADIUS_KM * np.sqrt(to_start[hit] + (squared[hit] - 2 * ahead[hit]).clip(0))
                wind = surface_wind(nearest[hit], farthest, strength * factors[:, None], latitude)
                peaks[:, hit] = np.maximum(peaks[:, hit], wind)
        return peaks


def _on_sphere(places: Array) -> Array:
    return places / np.maximum(np.linalg.norm(places, axis=1, keepdims=True), 1e-12)


def _latitude(places: Array) -> Array:
    return np.degrees(np.arcsin(places[:, 2].clip(-1, 1)))
