"""A table of each bus's value of lost load."""

from pathlib import Path

from mesbench.planning.places import BUS_HEADERS
from mesbench.planning.site_costs import MOST_NAMED, known_bus, some
from mesbench.planning.tables import Source
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError

_MONEY = 100  # beside values that are all this high, 1 is no price


def read_voll(path: Path, case: Case, notes: list[str] | None = None) -> dict[int, float]:
    """The listed buses' values; the others have 1. What the user should know is added to `notes`."""
    values: dict[int, float] = {}
    table = Source(path).table({"bus": BUS_HEADERS, "voll": ("voll", "valueoflostload", "value")}, ("bus", "voll"))
    for row in table:
        bus = known_bus(row, case)
        value = row.number("voll")
        if value < 0:
            raise row.error(f"voll should not be negative, but is {value:g}")
        if values.setdefault(bus, value) != value:
            raise row.error(f"bus {bus} already has voll {values[bus]:g}")
    loaded = [bus.id for bus in case.grid.buses if bus.load]
    if missing := [bus for bus in loaded if bus not in values]:
        # A few rows single out the loads that matter more. A price for most loads is a whole table with a gap.
        if 2 * len(missing) < len(loaded) and min(filter(None, values.values()), default=0) >= _MONEY:
            raise InputError(f"{path}: buses that have load, but no row: {some(missing, MOST_NAMED)}; give each a voll")
        table.notes.append(f"{path}: buses that have load, but no row, and so have a voll of 1: {some(missing)}")
    table.note_unused()
    if notes is not None:
        notes += table.notes
    return values
