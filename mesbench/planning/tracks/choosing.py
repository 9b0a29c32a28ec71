"""The storms that were asked for. A fault bars only its own storm, so readers keep it in a row until this choice."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from mesbench.planning.tables.rows import Row, plain_label
from mesbench.planning.tracks.storms import (
    NAMING,
    Storm,
    cell,
    could_be_called,
    families,
    has_unique_id,
    identity,
    settle_names,
    storms_of,
)
from mesbench.planning.tracks.times import times_of
from mesbench.problem.errors import InputError, suggestion

_FAULT = "fault"
_YEAR = re.compile(r"(?<!\d)(1[89]|2\d)\d\d(?=\D|$|\d{4})")


def key_of(name: str) -> str:
    return plain_label(" ".join(name.split()))


def chosen(path: Path, rows: list[Row], names: Collection[str], joined: bool, notes: list[str]) -> list[Storm]:
    """All of them, if there are no `names`."""
    wanted = {key_of(name): name for name in names}
    groups, suspects = _families(rows, wanted, joined, notes)
    storms: list[Storm] = []
    for group in groups:
        if not wanted or could_be_called(group, wanted):  # an archive is large, so only these are parsed
            storms += _sound_storms(group, joined, suspects)
    known = {alias for storm in storms for alias in storm.aliases}
    storms = [storm for storm in storms if not wanted or storm.aliases & wanted.keys()]
    _require_sound(storms, suspects, wanted)
    for key, name in wanted.items():
        if key not in known:
            raise InputError(f"{path}: no rows are named {name!r}{_hint(key, known, groups)}")
    storms = _without_spurs(path, storms, wanted, notes)
    _require_equally_likely(storms)
    return sorted(storms, key=lambda storm: min(row.line for row in storm.rows))


def _families(
    rows: list[Row], wanted: Collection[str], joined: bool, notes: list[str]
) -> tuple[list[list[Row]], list[Row]]:
    """Those of the sound rows, and the rows with a fault."""
    if not wanted:
        _require_sound([], rows, ())
    settle_names(rows, joined)
    if wanted:
        rows = _with_nameless_blamed(rows, joined, notes)
    return families([row for row in rows if not _is_faulty(row)], joined), list(filter(_is_faulty, rows))


def _sound_storms(family: list[Row], joined: bool, suspects: list[Row]) -> list[Storm]:
    """Rows whose dates cannot be read are added to the `suspects`."""
    try:
        return list(storms_of(family, joined))
    except InputError:
        checked = _with_dates_checked(family)
        suspects += filter(_is_faulty, checked)
        sound = [row for row in checked if not _is_faulty(row)]
        return list(storms_of(sound, joined)) if sound else []


def _hint(key: str, known: set[str], groups: list[list[Row]]) -> str:
    """The name that may have been meant, or some that the file has."""
    known = known | {alias for group in groups for alias in Storm(group).aliases}
    examples = sorted({Storm(group).name for group in groups} - {""}) or sorted(known)
    listed = ", ".join(repr(name[:40]) for name in examples[:6]) + (", …" if len(examples) > 6 else "")
    return suggestion(key, known) or (f"; there is {listed}" if known else "")


def _without_spurs(path: Path, storms: list[Storm], wanted: Collection[str], notes: list[str]) -> list[Storm]:
    kept = [storm for storm in storms if not storm.is_spur or storm.ids.intersection(wanted)]
    if len(kept) < len(storms):
        notes.append(f"{path}: spurs left out, as they repeat a main track: {len(storms) - len(kept):,}")
    if not kept:
        raise InputError(f"{path}: these rows are all spurs of other tracks; choose one by its id")
    return kept


def _require_equally_likely(storms: list[Storm]) -> None:
    if uneven := next((storm for storm in storms if len(storm.weight) > 1), None):
        raise uneven.rows[0].error("the points differ in probability, but all count alike; remove that column")
    if weighted := next((storm for storm in storms if storm.weight != storms[0].weight), None):
        raise weighted.rows[0].error("the storms differ in probability, but centres are drawn as equally likely")


def faulty(row: Row, error: InputError) -> Row:
    return replace(row, cells=row.cells | {_FAULT: row.cells.get(_FAULT, str(error))})


def _is_faulty(row: Row) -> bool:
    return _FAULT in row.cells


def _is_named(row: Row) -> bool:
    return any(identity(row)[:2]) or has_unique_id(row)


def _with_nameless_blamed(rows: list[Row], joined: bool, notes: list[str]) -> list[Row]:
    """A row without a name may be the storm's before it or after it, and is a fault of both.

    A GeoJSON line needs no name, since it is whole; nor does a point that is not joined to others.
    """
    strays = {
        at
        for at, row in enumerate(rows)
        if not _is_named(row) and "piece" not in row.cells and (joined or _is_faulty(row))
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


def _with_dates_checked(family: list[Row]) -> list[Row]:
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


def _require_sound(storms: list[Storm], rows: list[Row], wanted: Collection[str]) -> None:
    """Raises the first fault of the `rows` that may be one of the storms', or of another that is wanted."""
    for row in sorted(filter(_is_faulty, rows), key=lambda row: row.line):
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
