"""When each point of a track was reached."""

import re
import warnings
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from dateutil import parser  # type: ignore[import-untyped, unused-ignore]

from mesbench.planning.tables.rows import Row, is_number, plain_label

_NO_YEAR = 4  # a leap year, for dateutil to fill in where the date has none
_EPOCH = datetime(1970, 1, 1)
_EXCEL_EPOCH = datetime(1899, 12, 30)
_DIGITS = re.compile(r"((?:1[89]|2\d)\d\d)(\d\d)(\d\d)[ _]?(\d\d)?(\d\d)?(?:\d\d)?")
_WITH_YEAR = re.compile(r"\b(19|20)\d\d\b")
_CLOCK = re.compile(r"(\d\d?)(?::?(\d\d)(?::\d\d(?:\.\d+)?)?)? ?(?:z|utc|gmt)?")
_PACKED_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)[0-5]\d ?(?:z|utc|gmt)?")  # 063000


def times_of(rows: list[Row]) -> list[datetime] | None:
    """None if the rows have no dates. 1/8 and 2/8 are days of one month, so dates are read the way that is closer."""
    # A spreadsheet turns 0600 into 600, and 0015 into 15.
    clocks = [plain_label(row.cells.get("time", ""))[:60] for row in rows]
    if any(clock.isdecimal() and int(clock) > 24 for clock in clocks):
        clocks = [clock.zfill(4) if clock.isdecimal() else clock for clock in clocks]
    readings = [[_time(row, clock, day_first=False) for row, clock in zip(rows, clocks, strict=True)]]
    if any(re.match(r"\d\d?[-/.]\d\d?\b", row.cells.get(column, "")) for row in rows for column in ("date", "time")):
        readings.append([_time(row, clock, day_first=True) for row, clock in zip(rows, clocks, strict=True)])
    if not any(readings[0]) and not any(_WITH_YEAR.search(_stated(row)) for row in rows):
        return None
    if None in readings[0]:
        row = rows[readings[0].index(None)]
        raise row.error(f"the date {_stated(row)[:30]!r} cannot be read; write it as 2008-09-13 07:00")
    return min((list(filter(None, times)) for times in readings if all(times)), key=_long_steps)


def _stated(row: Row) -> str:
    clock = row.cells.get("time", "")
    return row.cells.get("date") or ("" if is_number(clock) else clock)


def _long_steps(times: list[datetime]) -> list[int]:
    """How many there are in the file's order, and in order of time."""
    return [sum(abs(b - a) > timedelta(days=20) for a, b in pairwise(order)) for order in (times, sorted(times))]


def _time(row: Row, clock: str, day_first: bool) -> datetime | None:
    date, year, month, day = (
        plain_label(row.cells.get(column, ""))[:60] for column in ("date", "year", "month", "day")
    )
    moment = _date(date, year, day_first)
    if moment is None and year and month and day:
        moment = _date(f"{year:0>4}-{month:0>2}-{day:0>2}", year, day_first=False)
    if moment is None:
        return _date(clock, year, day_first)
    if moment.hour or moment.minute or not clock:
        return moment
    if found := _CLOCK.fullmatch(clock) or _PACKED_CLOCK.fullmatch(clock):
        return moment + timedelta(hours=int(found[1]), minutes=int(found[2] or 0))
    if whole := _date(clock if re.search(r"\d{4}", clock) else f"{moment.date()} {clock}", year, day_first):
        return whole
    return moment


def _date(text: str, year: str, day_first: bool) -> datetime | None:
    with suppress(ValueError):
        if found := _DIGITS.fullmatch(text):
            return datetime(int(found[1]), int(found[2]), int(found[3]), int(found[4] or 0), int(found[5] or 0))
    if re.fullmatch(r"-?\d{9,10}000", text):  # ArcGIS counts milliseconds
        return _EPOCH + timedelta(milliseconds=int(text))
    if re.fullmatch(r"[2-6]\d{4}(\.\d+)?", text):
        return _EXCEL_EPOCH + timedelta(days=float(text))
    if re.fullmatch(r"[-+]?\d*[.,]?\d*|[\d:]*", text):  # hours from the start, or a time of day
        return None
    with suppress(ValueError, ArithmeticError):
        moment = _parsed(text.upper(), int(year) if year.isdecimal() else _NO_YEAR, day_first)
        if moment and moment.tzinfo:
            return moment.astimezone(UTC).replace(tzinfo=None)
        return moment
    return None


def _parsed(text: str, year: int, day_first: bool) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    with warnings.catch_warnings(action="ignore"):  # of zones such as CDT, which are the same along a track
        day_first = day_first and not text[:4].isdigit()
        one, other = (parser.parse(text, default=datetime(year, day, day), dayfirst=day_first) for day in (1, 3))
    return one if one == other and one.year != _NO_YEAR else None
