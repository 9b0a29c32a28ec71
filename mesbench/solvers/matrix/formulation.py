"""Somebody's model of an instance: its matrix, its units, and the names that its author gave."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from mesbench.problem.errors import Unreadable
from mesbench.problem.instance import Instance, Placement
from mesbench.solvers.claims import unit_name
from mesbench.solvers.matrix.draft import checked
from mesbench.solvers.matrix.model import Matrix, Vector

# unit_3, unit[3] or unit(3). Each layer has its own minus sign; PuLP and JuMP make _ of brackets, and some add #0.
_UNIT = re.compile(r"unit(?:_([-_~m])?(\d+)_?|[\[(]([-_~m])?(\d+)[\])])(?:#\d+)?")
_ALMOST_UNIT = re.compile(r"unit[\W_]+(?:m?\d|np\W)")
_NUMBERED = re.compile(r"[A-Za-z]\d+")


class Formulation(NamedTuple):
    matrix: Matrix  # with names that every file format takes
    units: dict[int, int]  # the column of each bus that has one
    row_labels: list[str]
    column_labels: list[str]
    constraints: int  # as written: a range is one, though it is two rows here
    nonzeros: int

    @classmethod
    def of(cls, written: Matrix, units: dict[int, int] | None = None) -> Self:
        """`written` may have any names, ranges and free rows. Without `units`, they are found by their names."""
        written = checked(written)
        matrix = _one_sided(written)
        column_labels = written.column_names.tolist()
        units = _units_among(column_labels) if units is None else units
        names = np.array([f"x{column}" for column in range(matrix.width)], dtype=object)
        names[list(units.values())] = [unit_name(bus) for bus in units]
        row_names = np.array([f"r{row}" for row in range(matrix.height)], dtype=object)
        safe = replace(matrix, column_names=names, row_names=row_names, maximized=False)
        return cls(safe, units, matrix.row_names.tolist(), column_labels, written.height, len(written.value))

    def require_matched(self, instance: Instance) -> None:
        """A site may go without a unit, but not because we failed to find it. Raises Unreadable."""
        sites = instance.sites
        if not (missing := [site for site in sites if site not in self.units]):
            return
        others = set(self.column_labels) - {self.column_labels[column] for column in self.units.values()}
        unread = sorted(filter(_ALMOST_UNIT.match, others))
        strays = self.units.keys() - {bus.id for bus in instance.grid.buses}
        positions = [set(range(first, first + len(sites))) for first in (0, 1)]
        if strays or set(self.units) in positions:
            names = ", ".join(self.column_labels[column] for column in list(self.units.values())[:3])
            cause = f"it has {names}, as if by position; index them by the ids in instance.sites"
        elif unread:
            cause = f"name it as in {unit_name(missing[0])}, not {unread[0]}"
        elif not self.units and others and all(map(_NUMBERED.fullmatch, others)):
            cause = f"its variables have only numbers, such as {min(others)}; its writer may have dropped the names"
        else:
            return
        raise Unreadable(f"the units cannot be matched to the sites: there is none for bus {missing[0]}; {cause}")

    def placement(self, point: Vector) -> Placement:
        return tuple(sorted(bus for bus, column in self.units.items() if point[column] > 0.5))


def _one_sided(matrix: Matrix) -> Matrix:
    """Both halves of a range keep its name. The ≥ rows come last, and every measured search depends on that order."""
    split = matrix.without_free_rows().without_ranges(suffix="")
    return split.with_rows(np.argsort(np.isinf(split.row_upper), kind="stable"))


def _units_among(names: Sequence[str]) -> dict[int, int]:
    units: dict[int, int] = {}
    for column, name in enumerate(names):
        if found := _UNIT.fullmatch(name):
            bus = int(found[2] or found[4]) * (-1 if found[1] or found[3] else 1)
            if units.setdefault(bus, column) != column:
                raise Unreadable(f"the model has two variables for the unit at bus {bus}")
    return units
