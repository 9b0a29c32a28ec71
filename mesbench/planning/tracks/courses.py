"""A storm's points in order of time, and the signs that they are not those of one storm.

A forecast's lead and valid times are hours from any one moment. The file's order counts only if nothing else is known.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from mesbench.hazard.geometry import Points
from mesbench.planning.places import is_geographic, place_of
from mesbench.planning.tables.headers import plain_header
from mesbench.planning.tables.rows import Row
from mesbench.planning.tracks.storms import COLUMNS, TIMING, Storm, cell
from mesbench.planning.tracks.times import times_of
from mesbench.planning.wind.field import kilometres
from mesbench.problem.errors import InputError
from mesbench.problem.network import Array

_FASTEST = 150  # km/h
_NEAR = 100  # km: a time cut to the hour may have two places
SUSPECT = "column "  # before the header of one that is not read, but could tell storms apart

_ADVICE = "if these are two storms, give each a storm_id"
_FORECASTS = "if these are several forecasts, give each an advisory, a member or a storm_id"

Hours = list[float | None]  # for each row; None where it is blank or cannot be read

_NUMBER = r"(\d{1,18}(?:[.,]\d{1,18})?)"
_DURATION = re.compile(  # 24, F024, T+24 h, P1DT6H, 1 days 06:00:00
    rf"(?:tau|[tfhp])? ?([-+]?) ?(?:{_NUMBER} ?d(?:ays?)?,? ?)?t?(?:{_NUMBER}[ -]?(?:h|hrs?|hours?)?)?"
    r"(?::?(\d\d?)m?(?::?\d\d?s?)?)??"
)
_START = ("init", "initial", "now", "current", "analysis")
_DAY_AND_TIME = re.compile(r"(?!00)(\d\d|\d(?=/))(?:/|(?=\d{4} ?[zu]))(\d\d)(\d\d) ?(?:z|utc)?")  # 06/1800, or 061800Z
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)? ?(z|utc)?|\d{2,4} ?(z|utc)")
_LEAP_YEAR = "2000"
_MONTH = 31 * 24
_YEAR = 366 * 24
_DATE = ("date", "year", "month", "day")


def may_tell_storms_apart(header: str) -> bool:
    is_id = re.search(r"(?:[\W_](?i:id)|[a-z]I[Dd])$", header)
    word = re.sub(r"(no|num|number)$", "", plain_header(header))
    return bool(is_id) or word in (*COLUMNS["name"], "run", "sim", "simulation", "trial", "case", "path")


def course_of(storm: Storm, notes: list[str]) -> list[Row]:
    if not storm.ids:
        _require_one_key(storm.rows)
    rows, times = _in_order(storm, notes)
    if len(rows) < 2 or not is_geographic(rows[0]):
        return rows
    places = Points(np.array([place_of(row) for row in rows]), True).embedded()
    legs = kilometres(places[:-1], places[1:])
    if times:
        _require_one_storm(rows, times, legs, storm.is_anonymous)
    if not storm.ids and legs.max() > max(500, 5 * np.median(legs)):
        at = int(legs.argmax())
        jump = f"the track jumps {legs[at]:,.0f} km"
        if not _may_be_one_storm(rows[at], times[at + 1] - times[at] if times else None, legs[at]):
            raise rows[at + 1].error(f"{jump}; correct the place, or add a storm_id that says which storm it is of")
        notes.append(str(rows[at + 1].error(f"{jump}; {_ADVICE}")))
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
            raise row.error(f"{leg:,.0f} km from the point {step / timedelta(hours=1):g} hours before; {_ADVICE}")
        if is_anonymous and step > max(timedelta(days=2), 4 * min(filter(None, steps), default=step)):
            raise row.error(f"{step.days} days after the point before; give each storm a name or a storm_id")


def _in_order(storm: Storm, notes: list[str]) -> tuple[list[Row], list[datetime] | None]:
    """With their times, if the dates alone decide."""
    rows = storm.rows
    dates = _hours_of(storm.times) if storm.times else _times_without_a_year(rows)
    valid = _valid_times(rows)
    ahead = _lead_times(rows)
    if not (valid or ahead or len(set(dates)) == len(rows)):
        ahead = _forecast_periods(rows)
    if forecast := [hours for hours in (valid, ahead) if hours]:
        return _by_hours(rows, [dates, *forecast] if len(set(dates)) > 1 else forecast, ahead), None
    if elapsed := _elapsed_times(rows):
        return _by_hours(rows, [elapsed], []), None
    if storm.times:
        return _by_date(rows, storm.times)
    if dates:
        return _by_hours(rows, [dates], []), None
    if column := next((name for name in TIMING if _may_disagree(rows, name)), None):
        note = f"{rows[0].path}: the {column} gives no sure order, so the points are joined in the file's order"
        notes += [] if note in notes else [note]
    return rows, None


def _may_disagree(rows: list[Row], column: str) -> bool:
    """With the file's order, which plainly rising numbers do not."""
    texts = [cell(row, column) for row in rows]
    rise = all(text[:1].isdigit() for text in texts) and texts == sorted(texts, key=lambda text: (len(text), text))
    return len(set(texts)) > 1 and not rise


def _by_hours(rows: list[Row], scales: list[Hours], ahead: Hours) -> list[Row]:
    """Each scale breaks the ties of those before it: a date may be the day's, or that of the forecast's issue."""
    if all(None in hours for hours in scales):
        raise rows[scales[-1].index(None)].error("the lead time is empty or cannot be read; write it in hours, as 24")
    scales.sort(key=lambda hours: None in hours)
    keys = [tuple(-math.inf if hour is None else hour for hour in own) for own in zip(*scales, strict=True)]
    # A point may be repeated, as for each wind radius.
    order = sorted({(keys[at], place_of(row)): at for at, row in enumerate(rows)}.values(), key=keys.__getitem__)
    for one, other in pairwise(order):
        if keys[one] == keys[other] or (ahead and ahead[one] == ahead[other] and (ahead[one] or 0) > 0):
            raise rows[other].error(f"a second place for one time; {_FORECASTS}")
    for hours in scales:
        stated = [(hour, rows[at]) for at in order if (hour := hours[at]) is not None]
        for (earlier, _), (later, row) in pairwise(stated):
            if later < earlier:
                raise row.error(f"the dates and the lead times are in different orders; {_FORECASTS}")
    return [rows[at] for at in order]


def _by_date(rows: list[Row], times: list[datetime]) -> tuple[list[Row], list[datetime]]:
    # ATCF repeats a point for each wind radius.
    fixes = {(time, place_of(row)): row for row, time in zip(rows, times, strict=True)}
    rows = list(fixes.values())
    times = [time for time, _ in fixes]
    if times == sorted(times):
        return rows, times
    if times[::-1] == sorted(times):
        return rows[::-1], times[::-1]
    order = sorted(range(len(rows)), key=times.__getitem__)
    for one, other in pairwise(order):
        if times[one] == times[other]:
            raise rows[other].error(f"a second place for {times[other]}, among rows out of order; {_ADVICE}")
    return [rows[place] for place in order], sorted(times)


def _lead_times(rows: list[Row]) -> Hours:
    return _first_that_varies(rows, partial(_durations, "lead time"))


def _forecast_periods(rows: list[Row]) -> Hours:
    """A point's lead time in some files, and the whole forecast's length in others."""
    return _first_that_varies(rows, partial(_durations, "forecast period"))


def _valid_times(rows: list[Row]) -> Hours:
    return _first_that_varies(
        rows, partial(_days_and_times, "valid time"), _valid_dates, partial(_elapsed, "valid time")
    )


def _elapsed_times(rows: list[Row]) -> Hours:
    """From columns that count from the start only where no dates tell the points apart."""
    if len({tuple(cell(row, column) for column in _DATE) for row in rows}) > 1:
        return []
    return _first_that_varies(rows, _undated_stamps, partial(_elapsed, "time"), partial(_durations, "time step"))


def _times_without_a_year(rows: list[Row]) -> Hours:
    return _first_that_varies(rows, _dates)


def _hours_of(times: list[datetime]) -> Hours:
    return [(time - datetime.min) / timedelta(hours=1) for time in times]


def _first_that_varies(rows: list[Row], *readers: Callable[[list[Row]], Hours]) -> Hours:
    return next((hours for read in readers if len(set(hours := read(rows)) - {None}) > 1), [])


def _durations(column: str, rows: list[Row]) -> Hours:
    return [_duration(cell(row, column)) for row in rows]


def _duration(text: str) -> float | None:
    if text in _START:
        return 0.0
    found = _DURATION.fullmatch(text[:60].replace("−", "-"))
    if not found or not (found[2] or found[3]):
        return None
    days, hours, minutes = (float((part or "0").replace(",", ".")) for part in found.group(2, 3, 4))
    if found[1] == "-" and found[2] is None:
        return -hours - minutes / 60
    return (-24 if found[1] == "-" else 24) * days + hours + minutes / 60


def _elapsed(column: str, rows: list[Row]) -> Hours:
    """Nothing if they could be times of day, as 6 and 18 or 600 and 1800 are: these begin anew at midnight."""
    hours = _durations(column, rows)
    known = [hour for hour in hours if hour is not None]
    last = max(known, default=0)
    are_clocks = 400 <= last <= 2400 and all(hour % 100 < 60 for hour in known)
    return [] if last <= 24 or are_clocks else hours


def _days_and_times(column: str, rows: list[Row]) -> Hours:
    found = [_DAY_AND_TIME.fullmatch(cell(row, column)) for row in rows]
    return _unwrapped([24 * int(at[1]) + int(at[2]) + int(at[3]) / 60 if at else None for at in found], _MONTH)


def _undated_stamps(rows: list[Row]) -> Hours:
    """Beside a date, 061800Z is a time of day."""
    hours = _days_and_times("time", rows)
    return [] if None in hours or cell(rows[0], "date") or cell(rows[0], "day") else hours


def _valid_dates(rows: list[Row]) -> Hours:
    def as_dated(row: Row) -> Row:
        time = cell(row, "valid time")
        if date := cell(row, "valid date"):
            return replace(row, cells={"date": date, "time": time})
        same_day = _DATE if _TIME_OF_DAY.fullmatch(time) else ()
        return replace(row, cells={column: cell(row, column) for column in same_day} | {"time": time})

    is_stated = any(cell(row, "valid time") or cell(row, "valid date") for row in rows)
    return _dates(list(map(as_dated, rows))) if is_stated else []


def _dates(rows: list[Row]) -> Hours:
    with suppress(InputError):
        if times := times_of(rows):
            return _hours_of(times)
        if times := times_of([replace(row, cells=row.cells | {"year": _LEAP_YEAR}) for row in rows]):
            return _unwrapped(_hours_of(times), _YEAR)
    return []


def _unwrapped(hours: Hours, period: int) -> Hours:
    """A track is short, so the 31st comes before the 1st, and December before January."""
    last = max((hour for hour in hours if hour is not None), default=0)
    return [hour + period if hour is not None and last - hour > period / 2 else hour for hour in hours]
