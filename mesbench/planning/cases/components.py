"""The CSV files of a PyPSA folder, one for each kind of component."""

import csv
import io
from pathlib import Path

from mesbench.files.text import read_text
from mesbench.planning.cases.entries import Entry, require_few_buses
from mesbench.problem.errors import InputError


def paths_in(folder: Path) -> dict[str, Path]:
    paths = {path.stem.lower(): path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".csv"}
    if "buses" not in paths:
        raise InputError(f"{folder}: a folder without buses.csv, so not a PyPSA network")
    return paths


def entries(path: Path, text: str) -> list[Entry]:
    """The first column is the name, whatever its header, unless another is called so."""
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.partition("\n")[0].count), strict=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    if rows and "" in rows[0][1][1:]:  # perhaps a spreadsheet's title
        rows = rows[next((at for at, (_, row) in enumerate(rows) if row[0].lower() == "name"), 0) :]
    header = rows[0][1] if rows else []
    if "-" not in path.stem:  # a time series is headed by names
        header = ["_".join(name.lower().replace("-", " ").split()) for name in header]
    if "name" not in header:
        header = ["name", *header[1:]]
    for number, row in rows[1:]:
        if len(row) != len(header):
            raise InputError(f"{path}: line {number}: {len(row)} cells, but the header has {len(header)}")
    return [Entry(f"{path.name}: line {number}", dict(zip(header, row, strict=True))) for number, row in rows[1:]]


def size(path: Path, limit: int) -> int:
    """For a table that is not read, whose faults do not matter: at worst, each line is taken for a row."""
    text = ""
    try:
        return len(entries(path, text := read_text(path, limit)))
    except InputError:
        return sum(bool(line.strip()) for line in text.split("\n")[1:])


def bus_numbers(buses: list[Entry]) -> dict[str, int]:
    require_few_buses(len(buses))
    names = [entry.text("name") for entry in buses]
    keeps_names = all(name.isascii() and name.isdigit() and name[0] != "0" and len(name) < 10 for name in names)
    numbers: dict[str, int] = {}
    for row, (name, entry) in enumerate(zip(names, buses, strict=True), 1):
        if name in numbers:
            raise entry.error(f"bus {name[:30]!r} is listed twice")
        numbers[name] = int(name) if keeps_names else row
    return numbers
