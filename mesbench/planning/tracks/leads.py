"""How far along a forecast each point lies: its lead time or valid time, in hours from any one moment."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

from mesbench.planning.tables import Row
from mesbench.planning.tracks.storms import cell
from mesbench.planning.tracks.times import times_of
from mesbench.problem.errors import InputError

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


def lead_times(rows: list[Row]) -> Hours:
    return _first_that_varies(rows, partial(_durations, "lead time"))


def forecast_periods(rows: list[Row]) -> Hours:
    """A point's lead time in some files, and the whole forecast's length in others."""
    return _first_that_varies(rows, partial(_durations, "forecast period"))


def valid_times(rows: list[Row]) -> Hours:
    return _first_that_varies(
        rows, partial(_days_and_times, "valid time"), _valid_dates, partial(_elapsed, "valid time")
    )


def elapsed_times(rows: list[Row]) -> Hours:
    """From columns that count from the start only where no dates tell the points apart."""
    if len({tuple(cell(row, column) for column in _DATE) for row in rows}) > 1:
        return []
    return _first_that_varies(rows, _undated_stamps, partial(_elapsed, "time"), partial(_durations, "time step"))


def times_without_a_year(rows: list[Row]) -> Hours:
    return _first_that_varies(rows, _dates)


def hours_of(times: list[datetime]) -> Hours:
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
            return hours_of(times)
        if times := times_of([replace(row, cells=row.cells | {"year": _LEAP_YEAR}) for row in rows]):
            return _unwrapped(hours_of(times), _YEAR)
    return []


def _unwrapped(hours: Hours, period: int) -> Hours:
    """A track is short, so the 31st comes before the 1st, and December before January."""
    last = max((hour for hour in hours if hour is not None), default=0)
    return [hour + period if hour is not None and last - hour > period / 2 else hour for hour in hours]
