"""GeoJSON's points and lines as rows, with their features' properties as cells."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

from mesbench.files.documents import parse_json
from mesbench.planning.places import PLACE_HEADERS, place_of
from mesbench.planning.tables.headers import columns_of, unit_in
from mesbench.planning.tables.rows import Row, clean
from mesbench.planning.tracks.choosing import faulty
from mesbench.planning.tracks.storms import COLUMNS, TIMING, Storm, cell, could_be_called, has_unique_id, identity
from mesbench.planning.tracks.times import times_of
from mesbench.planning.tracks.winds import WIND_COLUMNS, has_wind
from mesbench.problem.errors import InputError, located

_PROPERTIES = {column: words for column, words in COLUMNS.items() if column not in PLACE_HEADERS}
_IN_DEGREES = re.compile(r"CRS84|4326|4269|4258|4283|4035|4047")  # WGS 84, and datums that are as good here
_OF_POINT = ("longitude", "latitude", *WIND_COLUMNS)


def rows(
    path: Path, text: str, joined: bool, notes: list[str], with_wind: bool = False, wanted: Collection[str] = ()
) -> list[Row]:
    """The storms that are `wanted` decide between points and lines."""
    with located(path):
        features = _features(parse_json(text))
    points, lines, faults, left_out = _shapes_of(path, features, with_wind)
    own_points, own_lines = _of_wanted(points, [line[0] for line in lines], wanted)
    if with_wind and own_lines and sum(map(has_wind, own_points)) > 1:
        left_out["lines beside the points with a wind"] = len(lines)
        lines = []
    elif joined and own_lines and points:
        left_out["points beside the lines"] = len(points)
        points = []
    if not (points or lines or faults):
        raise InputError(f"{path}: no point and no line; an area, such as a forecast cone, is not a track")
    notes += [f"{path}: {what} left out: {count:,}" for what, count in left_out.items()]
    return points + (_chained(lines) if joined else [row for line in lines for row in line]) + faults


def _of_wanted(points: list[Row], lines: list[Row], wanted: Collection[str]) -> tuple[list[Row], list[Row]]:
    own_points, own_lines = ([row for row in rows if could_be_called([row], wanted)] for rows in (points, lines))
    return (own_points, own_lines) if wanted and (own_points or own_lines) else (points, lines)


def _shapes_of(
    path: Path, features: list[Any], with_wind: bool
) -> tuple[list[Row], list[list[Row]], list[Row], Counter[str]]:
    """The points, the lines, the features with a fault, and a count of the rest."""
    points: list[Row] = []
    lines: list[list[Row]] = []
    faults = []
    left_out: Counter[str] = Counter()
    for number, feature in enumerate(features, 1):
        cells, units = _cells(feature, with_wind)
        row = Row(path, number, cells, ".", "feature", units)
        try:
            for kind, places in _shapes(row, feature.get("geometry") if isinstance(feature, dict) else feature):
                if kind == "points":
                    points += [_at(row, place) for place in places]
                elif kind == "line" and places:
                    lines.append([_at(row, place) for place in places])
                else:
                    left_out["areas and empty features"] += 1
        except InputError as error:
            faults.append(faulty(row, error))
    return points, lines, faults, left_out


def _features(data: dict[str, Any]) -> list[Any]:
    if not isinstance(data.get("type"), str):
        raise InputError("JSON, but not GeoJSON: it has no 'type'")
    if data.get("crs") and not _IN_DEGREES.search(str(data["crs"])):
        raise InputError("crs: not longitude and latitude; export it as WGS 84 (EPSG:4326)")
    if any(isinstance(part, dict) and part.get("exceededTransferLimit") for part in (data, data.get("properties"))):
        raise InputError("the server cut this download short (exceededTransferLimit); ask it for fewer storms")
    features = data.get("features") if data["type"] == "FeatureCollection" else [data]
    if not isinstance(features, list):
        raise InputError("features: should be a list")
    return [
        {"geometry": item} if isinstance(item, dict) and item.get("type") != "Feature" else item for item in features
    ]


@lru_cache(maxsize=64)
def _keys(keys: tuple[str, ...], with_wind: bool) -> dict[str, str]:
    wanted = _PROPERTIES | WIND_COLUMNS if with_wind else _PROPERTIES
    return {column: keys[place] for column, place in columns_of(keys, wanted).items()}


def _cells(feature: Any, with_wind: bool) -> tuple[dict[str, str], dict[str, str]]:
    """And the units that their keys state."""
    if not isinstance(feature, dict):
        return {}, {}
    properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    keys = _keys(tuple(properties), with_wind)
    values = {"id": feature.get("id")} | {column: properties[key] for column, key in keys.items()}
    cells = {column: clean(str(value)) for column, value in values.items() if isinstance(value, str | int | float)}
    return cells, {column: unit_in(key) for column, key in keys.items() if column in WIND_COLUMNS}


def _shapes(row: Row, geometry: Any) -> Iterator[tuple[str, list[Any]]]:
    match geometry:
        case {"type": "Point", "coordinates": list(place)}:
            yield "points", [place]
        case {"type": "MultiPoint", "coordinates": list(places)}:
            yield "points", places
        case {"type": "LineString", "coordinates": list(places)}:
            yield "line", places
        case {"type": "MultiLineString", "coordinates": list(lines)} if all(isinstance(line, list) for line in lines):
            yield from (("line", places) for places in lines)
        case {"type": "GeometryCollection", "geometries": list(parts)}:
            for part in parts:
                yield from _shapes(row, part)
        case None | {"type": "Polygon" | "MultiPolygon"}:
            yield "other", []
        case _:
            raise row.error("not a GeoJSON geometry with its type and coordinates")


def _at(row: Row, place: Any) -> Row:
    if not isinstance(place, list) or len(place) < 2:
        raise row.error(f"a position should be [longitude, latitude], not {str(place)[:40]}")
    return replace(row, cells=row.cells | {"longitude": str(place[0]) or "?", "latitude": str(place[1]) or "?"})


def _chained(lines: list[list[Row]]) -> list[Row]:
    """A track is often cut at each change of strength, and at the date line. Lines that do not meet stay apart."""
    groups = defaultdict(list)
    result = []
    for line in lines:
        if fault := _fault_of(line):
            result.append(fault)
            continue
        key = cell(line[0], "id")  # with a number at its end, it may only count the features
        groups[*identity(line[0]), key if has_unique_id(line[0]) or not key[-1:].isdigit() else ""].append(line)
    chains = [chain for group in groups.values() for chain in _chains(group)]
    for number, chain in enumerate(chains):
        # A line's date is that of only one of its points.
        storm = Storm(chain, times_of(chain[:1]))
        cells = {column: text for column, text in chain[0].cells.items() if column not in (*TIMING, *WIND_COLUMNS)}
        cells |= {"piece": "" if has_unique_id(chain[0]) else str(number), "year": storm.year, "name": storm.name}
        for row in chain:
            own = {column: row.cells[column] for column in _OF_POINT if column in row.cells}
            result.append(replace(row, cells=cells | own))
    return result


def _fault_of(line: list[Row]) -> Row | None:
    try:
        times_of(line[:1])
        list(map(place_of, line))
    except InputError as error:
        return faulty(replace(line[0], cells=line[0].cells | {"piece": ""}), error)
    return None


def _chains(lines: list[list[Row]]) -> list[list[Row]]:
    runs = [lines[0]]
    for line in lines[1:]:
        if _end(runs[-1][-1]) == _end(line[0]) or _crosses_date_line(runs[-1][-1], line[0]):
            runs[-1] += line
        else:
            runs.append(line)
    # Lines may be in any order. Where two could follow, the file does not say which does.
    starts = Counter(_end(run[0]) for run in runs)
    ends = Counter(_end(run[-1]) for run in runs)
    following = {at: run for run in runs if starts[at := _end(run[0])] == ends[at] == 1 and at != _end(run[-1])}
    chains = [run for run in runs if _end(run[0]) not in following]
    for chain in chains:
        while more := following.pop(_end(chain[-1]), None):
            chain += more
    return [[_joint(*same) for _, same in groupby(chain, _end)] for chain in [*chains, *following.values()]]


def _joint(first: Row, *later: Row) -> Row:
    """Where two lines meet, the wind is that of the one which starts there."""
    winds = {column: text for row in later for column, text in row.cells.items() if column in WIND_COLUMNS}
    return replace(first, cells=first.cells | winds)


def _end(row: Row) -> tuple[float, float]:
    longitude, latitude = place_of(row)
    return round(longitude % 360, 4), round(latitude, 4)


def _crosses_date_line(before: Row, after: Row) -> bool:
    x, y = place_of(before)
    next_x, next_y = place_of(after)
    return abs(x - next_x) > 355 and abs(y - next_y) < 5
