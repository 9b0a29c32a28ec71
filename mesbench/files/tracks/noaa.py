"""The National Hurricane Center's formats without a header row: HURDAT2, and ATCF best tracks."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from mesbench.files.speeds import IN_KNOTS
from mesbench.files.tables import Row, Source
from mesbench.files.tables.rows import Sheet, clean
from mesbench.problem.errors import InputError

_HURDAT_STORM = re.compile(r"([A-Z]{2}\d{6}),([^,]*),(\d{1,9}),*", re.IGNORECASE)
_HURDAT_POINT = re.compile(r"(\d{8}),(\d{1,4}),\w?,\w*,(-?[\d.]+[NS]),(-?[\d.]+[EW])(?:,.*)?", re.IGNORECASE)
_ATCF = re.compile(
    r"([A-Z]{2}),(\w?\d),(\d{10}),(\w*),(\w+),-?\d+,(\d{1,3}[NS]),(\d{1,4}[EW])(?:,(.*))?", re.IGNORECASE
)
_ATCF_NAME = 19  # among the fields after the longitude

Lines = Iterator[tuple[Row, str]]  # a row with no cells yet, and its fields joined by commas


def rows(source: Source) -> list[Row]:
    """None of them, if the file is of neither format."""
    for sheet in source.sheets:
        head: list[tuple[Row, str]] = []
        with suppress(InputError):  # it may be that of a wrong separator
            head = list(islice(_lines(source, sheet), 5))
        for titles, (_, text) in enumerate(head):
            if _HURDAT_STORM.fullmatch(text) or _ATCF.fullmatch(text):
                for row, title in head[:titles]:
                    if re.search(r"\d[NS],", title):
                        raise row.error("a point of no known storm")
                reader = _atcf if _ATCF.fullmatch(text) else _hurdat
                return list(reader(islice(_lines(source, sheet), titles, None)))
    return []


def _lines(source: Source, sheet: Sheet) -> Lines:
    for line, cells in sheet.lines():
        if not cells[0].startswith("#") and (len(cells) > 1 or not cells[0].startswith("<")):
            text = ",".join(clean(cell).replace(",", ".") for cell in cells[:30])
            yield Row(source.path, line, {}, ".", sheet.counted_in), text


def _hurdat(lines: Lines) -> Iterator[Row]:
    for head, text in lines:
        if not (storm := _HURDAT_STORM.fullmatch(text)):
            raise head.error("should start a storm, as in 'AL092008, IKE, 62,'; is the count above it right?")
        count = 0
        for row, point in islice(lines, int(storm[3])):
            if _HURDAT_STORM.fullmatch(point):
                break
            # A faulty place is refused when it is used, so that one storm's does not bar the whole archive.
            date, time, _, _, latitude, longitude, wind = [*point.split(","), *[""] * 6][:7]
            if not _HURDAT_POINT.fullmatch(point):
                latitude = f"? {point}"
            row.cells.update({"storm id": storm[1], "name": storm[2], "year": storm[1][4:], "date": date})
            row.cells.update(time=f"{time:0>4}", latitude=latitude, longitude=longitude)
            row.cells[IN_KNOTS] = wind
            count += 1
            yield row
        if count < int(storm[3]):
            raise head.error(f"{storm[1]} announces {storm[3]} rows, but has {count}; if it is trimmed, mend the count")


def _atcf(lines: Lines) -> Iterator[Row]:
    for row, text in lines:
        if not (found := _ATCF.fullmatch(text)):
            raise row.error(f"should be a line of an ATCF best track, not {text[:50]!r}")
        basin, number, date, minutes, technique, latitude, longitude, rest = found.groups("")
        if technique.upper() != "BEST":
            raise row.error(f"{technique[:10]} is a forecast or an estimate; give the best track (the b-deck)")
        name = "".join(rest.split(",")[_ATCF_NAME : _ATCF_NAME + 1])
        row.cells.update({"basin": basin, "storm number": number, "name": name})
        row.cells.update(date=date + (minutes.zfill(2) if minutes.isdigit() else ""))
        row.cells.update(latitude=_tenths(latitude), longitude=_tenths(longitude))
        row.cells[IN_KNOTS] = rest.partition(",")[0]
        yield row


def _tenths(field: str) -> str:
    return f"{int(field[:-1]) / 10}{field[-1]}"
