"""The wind hazard: an uncertain track brings wind to each line, and fragility curves turn that into outages."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import groupby
from statistics import fmean

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from mesbench.hazard.centres import require_small_sample
from mesbench.hazard.geometry import EARTH_RADIUS_KM, Points
from mesbench.hazard.sampling import OF_SCENARIO, Stream
from mesbench.planning.wind.field import REACH_KM, Course, Track, kilometres
from mesbench.planning.wind.fragility import Fragility
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Scenario
from mesbench.problem.network import Array, Network

_SHIFTS = 21
_STRENGTHS = 7
_ARRIVAL_KM = 50.0
_SURELY_FEW = 10_000  # scenarios


def spread(deviation: float, count: int) -> Array:
    """Equally likely values at the quantiles of a normal distribution, with exactly this standard deviation."""
    values = ndtri((np.arange(count) + 0.5) / count)
    return values * deviation / values.std() if deviation else np.zeros(1)


class StormHazard:
    """A scenario picks a track, a shift across it and a strength. Given these, elements fail independently."""

    def __init__(
        self,
        grid: Grid,
        places: Points,
        lines: Collection[int],
        tracks: Sequence[Track],
        fragility: Fragility,
        track_spread: float = 0.0,
        strength_spread: float = 0.0,
    ) -> None:
        """`lines` are the ids of the branches on towers. Buses at one place are one substation."""
        self.fragility = fragility
        self.shifts = spread(track_spread, _SHIFTS)
        self.factors = (1 + spread(strength_spread, _STRENGTHS)).clip(0)
        self._stations, station = np.unique(places.embedded(), axis=0, return_inverse=True)
        self._station = station.ravel()
        network = Network.of(grid)
        chosen = np.array([branch.id in lines for branch in grid.branches], dtype=bool)
        ends = np.sort(self._station[np.column_stack([network.origin, network.destination])[chosen]], axis=1)
        corridors, corridor = np.unique(ends, axis=0, return_inverse=True)
        self._corridor = corridor.ravel()
        self._starts = self._stations[corridors[:, 0]]
        self._ends = self._stations[corridors[:, 1]]
        self.lengths = kilometres(self._starts, self._ends)[self._corridor]
        self._lines = np.array(list(grid.positions["branches"]), dtype=object)[chosen]
        self._buses = np.array(list(grid.positions["buses"]), dtype=object)
        # Points along the lines, since a storm may cross a long one far from any bus.
        tree = KDTree(np.vstack([self._stations, *np.linspace(self._starts, self._ends, 9)[1:-1]]))
        self._courses = []
        self.approaches = []
        for track in tracks:
            assert track.wind is not None
            course = Course.of(track.points, track.wind)
            distance = EARTH_RADIUS_KM * tree.query(course.eye)[0]
            near = distance <= REACH_KM + self.shifts.max() + self.lengths.max(initial=0) / 8
            self._courses.append((Course(course.eye[near], course.strength[near]), _across(course, distance)))
            self.approaches.append(float(distance.min()))

    def winds(self, track: int, shift: float = 0.0, factors: Sequence[float] = (1.0,)) -> tuple[Array, Array]:
        """The peak on each line, and at each substation if these can fail; a row for each factor."""
        course, across = self._courses[track]
        stations = self._stations if self.fragility.substation else self._stations[:0]
        starts = np.vstack([self._starts, stations])
        ends = np.vstack([self._ends, stations])
        peaks = course.moved(shift * across).peaks(starts, ends, np.array(factors))
        return peaks[:, self._corridor], peaks[:, len(self._starts) :]

    def sample(self, count: int, *seed: int) -> list[Scenario]:
        """Equally likely scenarios. A longer sample starts with the shorter one of the same seed."""
        require_small_sample(count, count * self._usual_outages() if count > _SURELY_FEW else 0)
        sizes = (len(self._courses), len(self.shifts), len(self.factors))
        drawn = defaultdict(list)
        for row, variant in enumerate((Stream(*seed).uniform(3 * count).reshape(-1, 3) * sizes).astype(int).tolist()):
            drawn[tuple(variant)].append(row)
        scenarios = {}
        listed = 0.0
        for (track, shift), group in groupby(sorted(drawn), lambda variant: variant[:2]):
            variants = list(group)
            winds = self.winds(track, self.shifts[shift], [self.factors[variant[2]] for variant in variants])
            chances = self.fragility.of_line(winds[0], self.lengths), self.fragility.of_substation(winds[1])
            for variant, of_line, of_station in zip(variants, *chances, strict=True):
                listed += len(drawn[variant]) * (of_line.sum() + of_station.sum())
                require_small_sample(count, listed)
                for row in drawn[variant]:
                    scenarios[row] = self._scenario(Stream(*seed, OF_SCENARIO, row), of_line, of_station, 1 / count)
        return [scenarios[row] for row in range(count)]

    def _usual_outages(self) -> float:
        """Of the tracks as given: enough to refuse a huge sample before it is drawn."""
        winds = map(self.winds, range(len(self._courses)))
        return fmean(self.fragility.of_line(on_lines, self.lengths).sum() for on_lines, _ in winds)

    def _scenario(self, stream: Stream, of_line: Array, of_station: Array, probability: float) -> Scenario:
        branches = self._lines[stream.uniform(len(of_line)) < of_line].tolist()
        buses: list[int] = []
        if self.fragility.substation:
            buses = self._buses[(stream.uniform(len(of_station)) < of_station)[self._station]].tolist()
        return Scenario(probability=probability, branches=branches, buses=tuple(buses))


def _across(course: Course, distance: Array) -> Array:
    """The direction at right angles to the track, where it first comes near the grid. East, if it stands still."""
    arrival = int((distance <= distance.min() + _ARRIVAL_KM).argmax())
    before = course.eye[max(0, arrival - 5)]
    after = course.eye[min(arrival + 5, len(distance) - 1)]
    normal = np.cross(after, before) if kilometres(before, after) > 1e-3 else np.cross([0, 1e-9, 1], before)
    return normal / np.linalg.norm(normal)
