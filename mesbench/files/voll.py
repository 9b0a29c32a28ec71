"""A table of each bus's value of lost load."""

from pathlib import Path

from mesbench.files.places import BUS_HEADERS
from mesbench.files.site_costs import MOST_NAMED, known_bus, some
from mesbench.files.tables import Source
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError


def read_voll(path: Path, case: Case, notes: list[str] | None = None) -> dict[int, float]:
    """Every bus with load needs a row. What the user should know is added to `notes`."""
    values: dict[int, float] = {}
    table = Source(path).table({"bus": BUS_HEADERS, "voll": ("voll", "valueoflostload", "value")}, ("bus", "voll"))
    for row in table:
        bus = known_bus(row, case)
        value = row.number("voll")
        if value < 0:
            raise row.error(f"voll should not be negative, but is {value:g}")
        if values.setdefault(bus, value) != value:
            raise row.error(f"bus {bus} already has voll {values[bus]:g}")
    if missing := [bus.id for bus in case.grid.buses if bus.load and bus.id not in values]:
        raise InputError(f"{path}: buses that have load, but no row: {some(missing, MOST_NAMED)}; give each its voll")
    table.note_unused()
    if notes is not None:
        notes += table.notes
    return values
