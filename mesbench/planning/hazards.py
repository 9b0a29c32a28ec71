"""The hazard that the options of `build` describe."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mesbench.hazard.centres import MAX_CENTRES, Hazard, random_centres
from mesbench.hazard.geometry import Distances, HopGeometry, MapGeometry, Points
from mesbench.hazard.sampling import Sampler, Stream
from mesbench.planning.options import BuildOptions
from mesbench.planning.tracks import read_centres, read_tracks
from mesbench.planning.wind.field import REACH_KM, Track
from mesbench.planning.wind.fragility import SUBSTATION_CURVES, TOWER_CURVES, Curve, Fragility, read_fragility
from mesbench.planning.wind.hazard import StormHazard
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError
from mesbench.problem.grid import Grid
from mesbench.problem.network import Network

_TRACK_SPREAD_KM = 50.0
_STRENGTH_SPREAD = 0.1
_GALE = 17.0  # m/s


def hazard_of(
    options: BuildOptions, case: Case, places: Points | None, notes: list[str]
) -> tuple[Sampler, list[Track]]:
    """With its tracks, for the map."""
    if options.hazard == "wind" and options.track and places:
        return _wind(options, options.track, case, places, notes)
    return _decay(options, case.grid, places, notes)


def _wind(
    options: BuildOptions, track: Path, case: Case, places: Points, notes: list[str]
) -> tuple[Sampler, list[Track]]:
    if not places.geographic:
        raise InputError(f"{options.coordinates}: is in x and y, but a wind field needs latitude and longitude")
    tracks = read_tracks(track, options.storm or (), options.wind_unit, notes, bool(options.wmo_wind))
    _require_few_centres(len(tracks), are_storms=True)
    towers = options.fragility or "quanta"
    substations = options.substation_fragility or "none"
    factor = options.gust_factor or Fragility.gust_factor

    def curve(option: str, choice: str, published: Mapping[str, Curve]) -> Curve:
        if choice.lower() not in published and not Path(choice).exists():
            raise InputError(f"{option}: {choice!r} is neither a file nor one of {', '.join(published)}")
        return published.get(choice.lower()) or read_fragility(Path(choice), notes, factor)

    fragility = Fragility(
        curve("--fragility", towers, TOWER_CURVES),
        None if substations.lower() == "none" else curve("--substation-fragility", substations, SUBSTATION_CURVES),
        factor,
        options.tower_spacing or Fragility.tower_spacing,
    )
    shift = _TRACK_SPREAD_KM if options.track_spread is None else options.track_spread
    strength = _STRENGTH_SPREAD if options.strength_spread is None else options.strength_spread
    hazard = StormHazard(case.grid, places, case.lines, tracks, fragility, shift, strength)
    if not (hazard.lengths.any() or fragility.substation):
        raise _nothing_to_fail(options, case)
    _require_a_hit(track, hazard, tracks, places, notes)
    wind = "sustained wind" if factor == 1 else f"{factor:g} × the sustained wind"
    notes.append(
        f"hazard: {wind}; tower curve {towers}, a tower every {fragility.tower_spacing:g} km on "
        f"{np.count_nonzero(hazard.lengths):,} lines of {hazard.lengths.sum():,.0f} km; substation curve {substations}"
    )
    if fragility.substation is SUBSTATION_CURVES["hazus"]:
        notes.append(
            f"hazus is a curve in peak gusts: substations see {fragility.substation_factor:g} × the sustained wind"
        )
    notes.append(
        f"each scenario shifts the track by {shift:g} km and its strength by {100 * strength:g}% (standard deviations)"
    )
    if hazard.lengths.any():
        chosen = towers.lower() if towers.lower() in TOWER_CURVES else towers
        notes.append(_damage(hazard, {chosen: fragility.tower} | TOWER_CURVES))
    return hazard, tracks


def _nothing_to_fail(options: BuildOptions, case: Case) -> InputError:
    if case.lines:
        return InputError(f"{options.coordinates}: no line joins two different places, so the wind has nothing to fail")
    lacked = "line" if case.grid.branches else "branch"
    return InputError(
        f"{options.case}: has no {lacked} in service, so the wind has nothing to fail; give --substation-fragility"
    )


def _require_a_hit(path: Path, hazard: StormHazard, tracks: Sequence[Track], places: Points, notes: list[str]) -> None:
    missing = sum(distance > REACH_KM + hazard.shifts.max() for distance in hazard.approaches)
    if missing == len(tracks):
        xy = np.vstack([track.points.xy for track in tracks])
        buses = places.xy.mean(axis=0)
        slips = {
            "is the sign of the longitudes wrong in one of the files?": xy * [-1, 1],
            "are latitude and longitude swapped in one of the files?": xy[:, ::-1],
        }
        hints = [hint for hint, mended in slips.items() if np.abs(mended - buses).max(axis=1).min() < 8]
        subject = "the track" if missing == 1 else "every track"
        nearest = min(hazard.approaches)
        cause = f"{subject} misses the grid by {nearest:,.0f} km or more, and its wind reaches only {REACH_KM:g} km"
        raise InputError("; ".join([f"{path}: {cause}", *hints[:1]]))
    if missing:
        notes.append(
            f"{path}: {missing:,} of the {len(tracks):,} tracks miss the grid, and give scenarios with no outage"
        )


def _damage(hazard: StormHazard, curves: Mapping[str, Curve]) -> str:
    """The choice of curve matters more than any other, so each one's result is shown."""
    winds = np.vstack([hazard.winds(track)[0] for track in range(len(hazard.approaches))])
    if winds.max() < _GALE:
        return (
            f"the storm is weak or misses the grid: as given, it passes {min(hazard.approaches):,.0f} km from it, "
            f"and brings no line more than {winds.max():.0f} m/s"
        )
    out = {
        name: replace(hazard.fragility, tower=curve).of_line(winds, hazard.lengths) for name, curve in curves.items()
    }
    counts = ", ".join(f"{chances.sum(axis=1).mean():,.1f} with {name}" for name, chances in out.items())
    return f"with no spread, lines see up to {winds.max():.0f} m/s; mean lines out, by uncalibrated curves: {counts}"


def _require_few_centres(count: int, are_storms: bool) -> None:
    if not 0 < count <= MAX_CENTRES:
        advice = "; choose storms with --storm" if are_storms else ""
        raise InputError(
            f"there are {count:,} centres; the hazard model needs from 1 to the limit of {MAX_CENTRES:,}{advice}"
        )


def _decay(options: BuildOptions, grid: Grid, places: Points | None, notes: list[str]) -> tuple[Sampler, list[Track]]:
    centres, tracks = _centres(options, grid, places, notes)
    usual, unit = _usual_scale(places)
    decay = options.decay or 1 / 3
    scale = options.scale or usual
    notes.append(f"hazard: {len(centres)} centre(s), decay {decay:.3g} over each {scale:g} {unit}")
    branch_peak = 1.0 if options.branch_outages is None else options.branch_outages
    if tracks and tracks[0].points.geographic:
        notes.append("this hazard fails branches alike along the whole track; --hazard wind follows its wind")
    peaks = branch_peak, options.bus_outages or 0, options.generator_outages or 0
    return Hazard.around(grid, centres, decay, scale, *peaks), tracks


def _usual_scale(places: Points | None) -> tuple[float, str]:
    if places is None:
        return 3.0, "hops"
    if places.geographic:
        return 25.0, "km"
    return float(np.ptp(places.xy, axis=0).max()) / 10 or 1.0, "map units"


def _centres(
    options: BuildOptions, grid: Grid, places: Points | None, notes: list[str]
) -> tuple[list[Distances], list[Track]]:
    network = Network.of(grid)
    geometry = HopGeometry(network) if places is None else MapGeometry(network, places)
    if options.storm and not (options.track or options.points):
        raise InputError("--storm picks rows of --track or --points, but neither is given")
    by_branches = _branch_centres(options, grid)
    by_points, tracks = _point_centres(options, places, notes)
    count = options.random_centres or (0 if by_branches or by_points else 20)
    by_branches += random_centres(grid, count, options.seed)
    by_buses = [] if grid.branches or by_points else _bus_centres(options, grid, count)
    _require_few_centres(len(by_branches) + len(by_buses) + len(by_points), bool(by_points))
    centres = [*map(geometry.from_branches, by_branches), *map(geometry.from_buses, by_buses)]
    if isinstance(geometry, MapGeometry):
        centres += [geometry.from_points(points, joined) for points, joined in by_points]
    return centres, tracks


def _branch_centres(options: BuildOptions, grid: Grid) -> list[list[int]]:
    """Each --centre, as the positions of its branches."""
    position = grid.positions["branches"]
    centres = options.centre or ()
    for centre in centres:
        if unknown := [branch for branch in centre if branch not in position] or not centre:
            raise InputError(f"--centre: {options.case} has no branch {unknown if centre else 'listed'} in service")
    return [[position[branch] for branch in centre] for centre in centres]


def _bus_centres(options: BuildOptions, grid: Grid, count: int) -> list[list[int]]:
    """For a case with no branch to be a random centre."""
    if not (options.bus_outages or options.generator_outages):
        raise InputError(
            f"{options.case}: has no branch in service, so the hazard has nothing to fail; "
            "give --bus-outages or --generator-outages, or scenarios with --outages"
        )
    return [[bus] for bus in Stream(options.seed, 1).permutation(len(grid.buses))[:count]]


def _point_centres(
    options: BuildOptions, places: Points | None, notes: list[str]
) -> tuple[list[tuple[Points, bool]], list[Track]]:
    """Those of --track and --points, each with whether its points are joined; and the tracks among them."""
    by_points = []
    tracks = []
    for path, joined in ((options.track, True), (options.points, False)):
        for label, points in read_centres(path, options.storm or (), joined, notes).items() if path else ():
            if places is None or places.geographic != points.geographic:
                kind = "latitude and longitude" if points.geographic else "x and y"
                raise InputError(f"{path}: is in {kind}, so it needs --coordinates of the buses in the same")
            by_points.append((points, joined))
            if joined:
                tracks.append(Track(label, points))
    return by_points, tracks
