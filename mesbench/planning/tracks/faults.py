"""A fault in one storm of a file bars only that storm. Readers keep it in a row, until the storms are chosen."""

import re
from collections.abc import Collection
from dataclasses import replace

from mesbench.planning.tables import Row
from mesbench.planning.tracks.storms import NAMING, Storm, cell, has_unique_id, identity
from mesbench.planning.tracks.times import times_of
from mesbench.problem.errors import InputError

_FAULT = "fault"
_YEAR = re.compile(r"(?<!\d)(1[89]|2\d)\d\d(?=\D|$|\d{4})")


def faulty(row: Row, error: InputError) -> Row:
    return replace(row, cells=row.cells | {_FAULT: row.cells.get(_FAULT, str(error))})


def is_faulty(row: Row) -> bool:
    return _FAULT in row.cells


def _is_named(row: Row) -> bool:
    return any(identity(row)[:2]) or has_unique_id(row)


def with_nameless_blamed(rows: list[Row], joined: bool, notes: list[str]) -> list[Row]:
    """A row without a name may be the storm's before it or after it, and is a fault of both.

    A GeoJSON line needs no name, since it is whole; nor does a point that is not joined to others.
    """
    strays = {
        at
        for at, row in enumerate(rows)
        if not _is_named(row) and "piece" not in row.cells and (joined or is_faulty(row))
    }
    if not strays or not any(map(_is_named, rows)):
        return rows
    blamed = []
    for order in (range(len(rows)), reversed(range(len(rows)))):
        neighbour = None
        for at in order:
            if at in strays and neighbour:
                names = {column: neighbour.cells.get(column, "") for column in NAMING} | {"year": _year_of(neighbour)}
                error = rows[at].error("has no name or id, but other rows have; give it on every row")
                blamed.append(faulty(replace(rows[at], cells=rows[at].cells | names), error))
            elif _is_named(rows[at]):
                neighbour = rows[at]
    notes.append(str(rows[min(strays)].error("has no name or id, and is taken to be part of another storm")))
    return [row for at, row in enumerate(rows) if at not in strays] + blamed


def with_dates_checked(family: list[Row]) -> list[Row]:
    """For rows whose dates cannot all be read."""
    checked = []
    for row in family:
        try:
            if times_of([row]) is None:
                raise row.error(f"the date {cell(row, 'date')[:30]!r} cannot be read; write it as 2008-09-13 07:00")
            checked.append(row)
        except InputError as error:
            checked.append(faulty(row, error))
    return checked


def require_sound(storms: list[Storm], rows: list[Row], wanted: Collection[str]) -> None:
    """Raises the first fault of the `rows` that may be one of the storms', or of another that is wanted."""
    for row in sorted(filter(is_faulty, rows), key=lambda row: row.line):
        year = _year_of(row)
        is_wanted = not wanted or Storm([replace(row, cells=row.cells | {"year": year})]).aliases.intersection(wanted)
        if is_wanted or any(_may_hold(storm, row, year) for storm in storms):
            raise InputError(row.cells[_FAULT])


def _year_of(row: Row) -> str:
    """Even of a date that cannot be read."""
    found = _YEAR.search(" ".join(cell(row, column) for column in ("year", "date")))
    return found[0] if found else ""


def _may_hold(storm: Storm, row: Row, year: str) -> bool:
    """A name or a number comes back in another year, but a storm may also last into the next."""
    if identity(storm.rows[0]) != identity(row):
        return False
    if has_unique_id(row) or not (year and storm.year.isdecimal()):
        return True
    months = {time.month for time in storm.times} if storm.times else {1, 12}
    return int(storm.year) - (1 in months) <= int(year) <= int(storm.year) + (12 in months)
