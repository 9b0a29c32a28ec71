"""The National Hurricane Center's formats without a header row: HURDAT2, and ATCF best tracks."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile, islice

from mesbench.planning.tables import Source
from mesbench.planning.tables.rows import Row, Sheet, clean
from mesbench.planning.tracks.choosing import faulty
from mesbench.planning.tracks.winds import IN_KNOTS
from mesbench.problem.errors import InputError

_HURDAT_STORM = re.compile(r"([A-Z]{2}\d{6}),([^,]*),(\d{1,9}),*", re.IGNORECASE)
_HURDAT_ID = re.compile(r"[A-Z]{2}\d{6}\b", re.IGNORECASE)
_HURDAT_START = re.compile(r"[^,]*[^\d,]\d{6},[^,]*,\w*,*$")  # even a damaged one
_HURDAT_POINT = re.compile(r"(\d{8}),(\d{1,4}),\w?,\w*,(-?[\d.]+[NS]),(-?[\d.]+[EW])(?:,.*)?", re.IGNORECASE)
_ATCF = re.compile(
    r"([A-Z]{2}),(\w?\d),(\d{10}),(\w*),(\w+),-?\d+,(\d{1,3}[NS]),(\d{1,4}[EW])(?:,(.*))?", re.IGNORECASE
)
_ATCF_ID = re.compile(r"([A-Z]{2}),(\w?\d),", re.IGNORECASE)
_PLACE = re.compile(r"\d[NS],")
_ATCF_NAME = 19  # among the fields after the longitude
_NO_START = "should start a storm, as in 'AL092008, IKE, 62,'; is the count above it right?"

Lines = Iterator[tuple[Row, str]]  # a row with no cells yet, and its fields joined by commas


def rows(source: Source) -> list[Row]:
    """None of them, if the file is of neither format."""
    for sheet in source.sheets:
        head: list[tuple[Row, str]] = []
        with suppress(InputError):  # it may be that of a wrong separator
            head = list(islice(_lines(source, sheet), 5))
        if any(_ATCF.fullmatch(text) for _, text in head):
            return list(_atcf(_after_titles(_lines(source, sheet), _ATCF_ID)))
        # A table may have rows like HURDAT2's points, but none like the start of its storms.
        starts = _lines(source, sheet) if any(_HURDAT_POINT.fullmatch(text) for _, text in head) else head
        if any(_HURDAT_STORM.fullmatch(text) for _, text in starts):
            return list(_hurdat(_after_titles(_lines(source, sheet), _HURDAT_START)))
    return []


def _after_titles(lines: Lines, start: re.Pattern[str]) -> Lines:
    return dropwhile(lambda line: not (start.match(line[1]) or _PLACE.search(line[1])), lines)


def _lines(source: Source, sheet: Sheet) -> Lines:
    for line, cells in sheet.lines():
        if not cells[0].startswith("#") and (len(cells) > 1 or not cells[0].startswith("<")):
            text = ",".join(clean(cell).replace(",", ".") for cell in cells[:30])
            yield Row(source.path, line, {}, ".", sheet.counted_in), text


def _hurdat(lines: Lines) -> Iterator[Row]:
    block: list[tuple[Row, str]] = []
    for line in lines:
        if block and _HURDAT_ID.match(line[1]):
            yield from _hurdat_storm(*block)
            block = []
        block.append(line)
    yield from _hurdat_storm(*block)


def _hurdat_storm(first: tuple[Row, str], *lines: tuple[Row, str]) -> Iterator[Row]:
    """From a line that starts with a storm's id to the next."""
    head, text = first
    head.cells.update(_names(text))
    if not (storm := _HURDAT_STORM.fullmatch(text)):
        yield faulty(head, head.error("a point of no known storm" if _PLACE.search(text) else _NO_START))
        return
    key = storm[1]
    count = int(storm[3])
    for row, point in lines[:count]:
        date, time, _, _, latitude, longitude, wind = [*point.split(","), *[""] * 6][:7]
        row.cells.update(head.cells, date=date, time=f"{time:0>4}", latitude=latitude, longitude=longitude)
        row.cells[IN_KNOTS] = wind
        is_sound = _HURDAT_POINT.fullmatch(point)
        yield row if is_sound else faulty(row, row.error(f"should be a point of {key}, not {point[:50]!r}"))
    if len(lines) < count:
        cause = f"{key} announces {storm[3]} rows, but has {len(lines)}; if it is trimmed, mend the count"
        yield faulty(head, head.error(cause))
    elif len(lines) > count:
        # One more point is this storm's. Anything else may be the damaged start of another.
        row, extra = lines[count]
        row.cells.update(head.cells if _PLACE.search(extra) else _names(extra))
        yield faulty(row, row.error(_NO_START))


def _names(start: str) -> dict[str, str]:
    key, name, *_ = [*start.split(","), ""]
    return {"storm id": key or "?", "name": name, "year": key[-4:]}


def _atcf(lines: Lines) -> Iterator[Row]:
    for row, text in lines:
        if start := _ATCF_ID.match(text):
            row.cells.update({"basin": start[1], "storm number": start[2], "date": text.split(",")[2]})
        if not (found := _ATCF.fullmatch(text)):
            yield faulty(row, row.error(f"should be a line of an ATCF best track, not {text[:50]!r}"))
            continue
        _, _, date, minutes, technique, latitude, longitude, rest = found.groups("")
        row.cells.update(name="".join(rest.split(",")[_ATCF_NAME : _ATCF_NAME + 1]))
        row.cells.update(date=date + (minutes.zfill(2) if minutes.isdigit() else ""))
        row.cells.update(latitude=_tenths(latitude), longitude=_tenths(longitude))
        row.cells[IN_KNOTS] = rest.partition(",")[0]
        if technique.upper() == "BEST":
            yield row
        else:
            cause = f"{technique[:10]} is a forecast or an estimate; give the best track (the b-deck)"
            yield faulty(row, row.error(cause))


def _tenths(field: str) -> str:
    return f"{int(field[:-1]) / 10}{field[-1]}"
