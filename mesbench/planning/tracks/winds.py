"""Wind speeds in tables, and the strength along a track.

The unit is never guessed: the file or the user states it, or the storm's status shows it.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from mesbench.hazard.geometry import Points
from mesbench.planning.places import is_geographic, place_of
from mesbench.planning.tables.headers import plain_header
from mesbench.planning.tables.rows import Row
from mesbench.planning.tracks.storms import cell
from mesbench.planning.wind.field import UNITS, Track, kilometres
from mesbench.problem.errors import InputError

_NAMES = (
    *("wind", "windspeed", "winds", "maxwind", "maxwinds", "maximumwind", "maxwindspeed", "windmax", "vmax"),
    *("sustainedwind", "maxsustainedwind", "maximumsustainedwind", "msw", "wspd", "intensity"),
    *("sustainedwindspeed", "maxsustainedwindspeed", "maximumsustainedwindspeed", "maximumwindspeed"),
)
_SPELLINGS = {
    "kt": ("kt", "kts", "kn", "knot", "knots"),
    "mph": ("mph", "mih", "milesperhour"),
    "km/h": ("kmh", "kph", "kmph", "kmhr"),
    "m/s": ("ms", "mps", "ms1", "msec"),
}
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words}
_MISSING = re.compile(r"|n/?a|nan|null|none|[-–.]+|-(1|9+)([.,]0*)?")
IN_KNOTS = "wind in kt"

_ONE_MINUTE_AGENCIES = ("hurdat_atl", "hurdat_epa", "cphc", "atcf")  # as IBTrACS calls them
_TEN_MINUTES = re.compile(r"\b10\W?min")
_TEN_TO_ONE_MINUTE = 1 / 0.88
_STRONGEST = 110.0  # m/s; the record is 95
_LONGEST_KM = 100_000
# The Saffir-Simpson scale, in knots.
_CLASSES = {
    r"td|sd|(sub)?tropical depression": (0, 33),
    r"ts|ss|(sub)?tropical storm": (34, 63),
    r"hu|hurricane": (64, 200),
    **{rf"(cat\w* ?|h)?{k}": span for k, span in enumerate([(64, 82), (83, 95), (96, 112), (113, 136), (137, 200)], 1)},
}
_ROUNDING_KT = 1.0

Speed = tuple[float, str | None]


def speed_headers(*more: str) -> dict[str, tuple[str, ...]]:
    """A column for each unit that a header such as `wind_kt` may end in, and one for a header with none."""
    names = (*_NAMES, *more)
    headers = {f"wind in {unit}": tuple(a + b for a in names for b in words) for unit, words in _SPELLINGS.items()}
    headers[IN_KNOTS] = ("usawind", *headers[IN_KNOTS])  # IBTrACS's one-minute wind
    return headers | {"wind speed": names}


SPEED_COLUMNS = tuple(speed_headers())
_WMO = "wmo wind"
WIND_COLUMNS = speed_headers() | {
    _WMO: ("wmowind",),
    "wmo agency": ("wmoagency",),
    "storm status": ("status", "usastatus", "stormtype", "stormstatus", "classification", "stage"),
    "storm category": ("category", "cat", "usasshs", "sshs", "ss", "ssnum"),
}


def speed_of(row: Row) -> tuple[float, str | None] | None:
    """The number, and its unit if the file states one. None if the row has no wind."""
    column = next((name for name in SPEED_COLUMNS if name in row.cells), None)
    if column is None or _MISSING.fullmatch(cell := row.cells[column].lower()):
        return None
    number, suffix = re.fullmatch(r"(.*?\d) ?([a-z/]*)|.*", cell[:100]).groups()  # type: ignore[union-attr]
    value = replace(row, cells={"wind": number or cell}).number("wind", may_have_thousands=False)
    if value < 0:
        raise row.error(f"the wind is negative: {cell[:20]}")
    stated = [suffix or "", column.partition(" in ")[2], row.units.get(column, "")]
    words = [word for text in stated for word in re.split(r"[,;]| in ", f" {text}")]
    units = {_UNIT_OF[plain] for word in words if (plain := plain_header(word)) in _UNIT_OF}
    if suffix and plain_header(suffix) not in _UNIT_OF:
        raise row.error(f"the wind {cell[:20]!r} has an unknown unit; use {', '.join(_SPELLINGS)}")
    if len(units) > 1:
        raise row.error(f"the wind is said to be both in {' and in '.join(sorted(units))}")
    return value, next(iter(units), None)


def tracks_of(
    path: Path, courses: Mapping[str, list[Row]], unit: str | None, notes: list[str], wmo_wind: bool = False
) -> list[Track]:
    """`unit` is the user's. A gap in the winds is bridged. At a track's ends, the nearest holds unless a row says 0."""
    speeds = _speeds_of_all(path, courses, wmo_wind, notes)
    known = [pair for label in speeds for pair in zip(courses[label], speeds[label], strict=True)]
    stated = [(row, speed) for row, speed in known if speed]
    unit = _unit(path, stated, unit, notes)
    if len(stated) < len(known):
        gaps = len(known) - len(stated)
        notes.append(f"{path}: points without a wind, filled in from their neighbours unless an end says 0: {gaps:,}")
    return [_track(label, courses[label], own, unit, notes) for label, own in speeds.items()]


def has_wind(row: Row) -> bool:
    """One that cannot be read counts: it is refused if it is used."""
    try:
        return bool(speed_of(row) or speed_of(_by_wmo(row)))
    except InputError:
        return True


def _by_wmo(row: Row) -> Row:
    return replace(row, cells={IN_KNOTS: cell(row, _WMO)}, units={IN_KNOTS: row.units.get(_WMO, "")})


def _speeds(rows: list[Row], wmo_wind: bool) -> tuple[list[Speed | None], int, int]:
    """With the number that are WMO_WIND, and of those that could be. Unasked, a track does not mix the two."""
    own = list(map(_strength, rows))
    is_second_best = not any(own) or IN_KNOTS not in rows[0].cells
    official = [
        None if speed and not is_second_best else _wmo_strength(row) for row, speed in zip(rows, own, strict=True)
    ]
    if not (count := sum(map(bool, official))) or not (wmo_wind or is_second_best):
        return own, 0, count
    if is_second_best:
        return official, count, 0
    return [speed or other for speed, other in zip(own, official, strict=True)], count, 0


def _speeds_of_all(
    path: Path, courses: Mapping[str, list[Row]], wmo_wind: bool, notes: list[str]
) -> dict[str, list[Speed | None]]:
    found = {label: _speeds(rows, wmo_wind) for label, rows in courses.items()}
    speeds = {label: own for label, (own, _, _) in found.items() if any(own)}
    if not speeds:
        where = "a column named 'wind (kt)', 'vmax' or the like; in IBTrACS, from USA_WIND or WMO_WIND"
        raise InputError(f"{path}: the track has no wind speeds. They are read from {where}")
    if calm := [label or "no name" for label in courses if label not in speeds]:
        shown = ", ".join(calm[:6]) + (", …" if len(calm) > 6 else "")
        raise InputError(f"{path}: tracks with no wind speeds: {len(calm):,} ({shown}); choose others with --storm")
    if used := sum(count for _, count, _ in found.values()):
        notes.append(
            f"{path}: points whose wind is WMO_WIND: {used:,}. Unless its agency gives one-minute winds, it is taken "
            f"for a ten-minute one, and multiplied by {_TEN_TO_ONE_MINUTE:.2f}"
        )
    if spare := sum(count for _, _, count in found.values()):
        notes.append(f"{path}: points with no USA_WIND, but a WMO_WIND that `build --wmo-wind` would use: {spare:,}")
    return speeds


def _strength(row: Row) -> Speed | None:
    """No storm is calm: ATCF and others write 0 for a wind that is not known."""
    speed = speed_of(row)
    return speed if speed and speed[0] else None


def _wmo_strength(row: Row) -> Speed | None:
    speed = _strength(_by_wmo(row))
    if speed and cell(row, "wmo agency") not in _ONE_MINUTE_AGENCIES:
        return speed[0] * _TEN_TO_ONE_MINUTE, speed[1]
    return speed


def _unit(path: Path, stated: list[tuple[Row, Speed]], given: str | None, notes: list[str]) -> str | None:
    """That of the winds which have none of their own."""
    for row, (_, own) in stated:
        if own and given and own != given:
            raise row.error(f"the wind is in {own}, but --wind-unit says {given}")
    if not (bare := [(row, value) for row, (value, own) in stated if not own]):
        return None
    classed = [(value, span) for row, value in bare for span in _spans(row)]
    fitting = [
        unit
        for unit, size in UNITS.items()
        if all(
            low - _ROUNDING_KT <= value * size / UNITS["kt"] <= high + _ROUNDING_KT for value, (low, high) in classed
        )
    ]
    if given:
        if len(fitting) == 1 and given not in fitting:
            raise InputError(
                f"{path}: --wind-unit says {given}, but the storm's status fits only winds in {fitting[0]}"
            )
        return given
    if len(fitting) != 1:
        raise bare[0][0].error(
            f"the unit of the wind is unclear; give --wind-unit ({', '.join(UNITS)}), or a header such as 'wind (kt)'"
        )
    notes.append(f"{path}: winds are read in {fitting[0]}, the only unit that fits the storm's status")
    return fitting[0]


def _spans(row: Row) -> list[tuple[int, int]]:
    labels = cell(row, "storm status"), cell(row, "storm category")
    # A status that is a bare number is some agency's code, not a category.
    wanted = [
        label for label, is_status in zip(labels, (True, False), strict=True) if not (is_status and label.isdigit())
    ]
    return [span for label in wanted for pattern, span in _CLASSES.items() if re.fullmatch(pattern, label)]


def _track(label: str, rows: list[Row], speeds: list[Speed | None], unit: str | None, notes: list[str]) -> Track:
    if not is_geographic(rows[0]):
        raise InputError(f"{rows[0].path}: is in x and y, but a wind field needs latitude and longitude")
    winds = {at: speed[0] * UNITS[speed[1] or unit or ""] for at, speed in enumerate(speeds) if speed}
    if winds[top := max(winds, key=winds.__getitem__)] > _STRONGEST:
        raise rows[top].error(f"a wind of {winds[top]:,.0f} m/s is stronger than any storm's; is its unit right?")
    if any(_TEN_MINUTES.search(rows[0].units.get(column, "")) for column in SPEED_COLUMNS):
        winds = {at: wind * _TEN_TO_ONE_MINUTE for at, wind in winds.items()}
    ends = [*range(min(winds)), *range(max(winds) + 1, len(rows))]
    calm = {at: 0.0 for at in ends if (stated := speed_of(rows[at])) and stated[0] == 0}
    points = Points(np.array([place_of(row) for row in rows]), True)
    if (length := kilometres(points.embedded()[:-1], points.embedded()[1:]).sum()) > _LONGEST_KM:
        raise rows[-1].error(f"the track is {length:,.0f} km long, more than the limit of {_LONGEST_KM:,}")
    if len(rows) > 2 and not calm and len(set(winds.values())) == 1:
        notes.append(
            f"{rows[0].path}: the wind is the same all along {label or 'the track'}, so it does not fade inland"
        )
    positions, values = zip(*sorted((winds | calm).items()), strict=True)
    return Track(label, points, np.interp(range(len(rows)), positions, values))
