"""What a map shows but an instance does not hold: the buses' places and names, and the tracks. `build` writes it."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, StrictStr, model_validator

from mesbench.files.documents import read_json, write_json
from mesbench.hazard.geometry import Points
from mesbench.planning.places import read_coordinates
from mesbench.planning.tracks import read_centres, read_tracks
from mesbench.planning.wind.field import Track
from mesbench.problem.errors import InputError, located
from mesbench.problem.instance import Instance
from mesbench.problem.record import Amount, Flag, Integer, Number, Record

FORMAT = "mesbench-map/1"
_MOST_TRACKS = 50


class Backdrop(NamedTuple):
    places: Points | None = None
    names: Mapping[int, str] = {}
    tracks: Sequence[Track] = ()


class _Bus(Record):
    id: Integer
    name: StrictStr = ""
    place: tuple[Number, Number] | None = None


class _Track(Record):
    name: StrictStr
    points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=1)]
    wind: tuple[Amount, ...] | None = None

    @model_validator(mode="after")
    def _one_wind_a_point(self) -> Self:
        if self.wind is not None and len(self.wind) != len(self.points):
            raise ValueError("there should be one wind for each point")
        return self


class _File(Record):
    format: Literal["mesbench-map/1"]
    instance: StrictStr
    geographic: Flag
    buses: tuple[_Bus, ...]
    tracks: tuple[_Track, ...]


def backdrop_path(instance_path: Path) -> Path:
    return instance_path.with_name(instance_path.name.removesuffix(".gz").removesuffix(".json") + ".map.json")


def write_backdrop(path: Path, instance: Instance, backdrop: Backdrop) -> bool:
    """Whether it was written. With nothing to write, an earlier one goes. A file of another kind always stays."""
    if path.exists() and not _is_ours(path):
        return False
    if not any(backdrop):
        path.unlink(missing_ok=True)
        return False
    places, names, tracks = backdrop
    xy = places.xy.tolist() if places else [None] * len(instance.grid.buses)
    buses = [
        {"id": bus.id, "name": names.get(bus.id, ""), "place": at}
        for bus, at in zip(instance.grid.buses, xy, strict=True)
    ]
    kept = [
        {"name": name, "points": points.xy.tolist(), "wind": None if wind is None else wind.round(3).tolist()}
        for name, points, wind in tracks[:_MOST_TRACKS]
    ]
    head = {"format": FORMAT, "instance": _digest(instance), "geographic": bool(places and places.geographic)}
    write_json(path, head | {"buses": buses, "tracks": kept})
    return True


def read_backdrop(path: Path, instance: Instance, notes: list[str]) -> Backdrop:
    """An empty one, if there is no such file or it is not this instance's."""
    if not _is_ours(path):
        return Backdrop()
    data = read_json(path)
    with located(path):
        file = _File.from_dict(data)
    if file.instance != _digest(instance) or [bus.id for bus in file.buses] != list(instance.grid.positions["buses"]):
        notes.append(f"{path}: was written for other buses or scenarios, and is not used")
        return Backdrop()
    xy = [bus.place for bus in file.buses]
    if any(xy) and not all(xy):
        raise InputError(f"{path}: buses[{xy.index(None)}]: has no place, but others have")
    tracks = [
        Track(track.name, Points(np.array(track.points), file.geographic), track.wind and np.array(track.wind))  # type: ignore[arg-type]
        for track in file.tracks
    ]
    names = {bus.id: bus.name for bus in file.buses if bus.name}
    return Backdrop(Points(np.array(xy), file.geographic) if all(xy) else None, names, tracks)


def overridden(
    backdrop: Backdrop,
    instance: Instance,
    coordinates: Path | None,
    track: Path | None,
    storms: Collection[str],
    wind_unit: str | None,
    notes: list[str],
) -> Backdrop:
    """With the places and tracks of the files that are given."""
    places, names, tracks = backdrop
    if coordinates:
        places, more = read_coordinates(coordinates, instance.grid)
        notes += more
    if track:
        tracks = _tracks(track, storms, wind_unit, notes)[:_MOST_TRACKS]
        if places is None or places.geographic != tracks[0].points.geographic:
            raise InputError(f"{track}: needs --coordinates of the buses, of the same kind as its own")
    return Backdrop(places, names, [each for each in tracks if places and each.points.geographic == places.geographic])


def _tracks(path: Path, storms: Collection[str], wind_unit: str | None, notes: list[str]) -> list[Track]:
    """With their wind, if it can be read."""
    try:
        return read_tracks(path, storms, wind_unit, notes)
    except InputError as error:
        if wind_unit:
            raise
        centres = read_centres(path, storms)
        notes.append(f"no wind is drawn: {error}")
        return [Track(*centre) for centre in centres.items()]


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return b"mesbench-map/" in file.read(200).replace(b"\0", b"")
    except OSError:
        return False


def _digest(instance: Instance) -> str:
    """A change of budget, sites or ratings leaves the map as it was."""
    outages = [(item.branches, item.buses) for item in instance.scenarios[:100]]
    return hashlib.sha256(repr((len(instance.scenarios), outages)).encode()).hexdigest()[:16]
