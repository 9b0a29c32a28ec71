"""Which of a model's own constraints cut off or overprice a placement."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mesbench.problem.errors import OutOfTime
from mesbench.runtime.deadline import Deadline
from mesbench.solvers.matrix.model import Indices, Matrix
from mesbench.verify.formulation.faults import Fault, Inspection
from mesbench.verify.formulation.placements import sample_allowed

_NAMED = 12


def culprits(inspection: Inspection, fault: Fault, deadline: Deadline) -> list[str]:
    """Lines for a report, the most telling first."""
    if barred := inspection.pricer.barred_unit(fault.placement):
        return [f"at fault: {barred}"]
    search = _Search(inspection, fault, deadline)
    lines = list[str]()
    try:
        rows = search.minimal_rows()
    except OutOfTime:
        return ["the constraints at fault were not found in time"]
    labels = inspection.pricer.formulation.row_labels
    names = list(dict.fromkeys(labels[row] for row in rows))
    with suppress(OutOfTime):
        lines.extend(search.menders(names, rows))
    if not names:
        return [*lines, "no constraint is needed for that: the objective and the variables' bounds do it alone"]
    return [*lines, f"a minimal set of constraints that does it: {_some(names)}"]


class _Search:
    def __init__(self, inspection: Inspection, fault: Fault, deadline: Deadline) -> None:
        self._inspection = inspection
        self._fault = fault
        self._deadline = deadline
        self._formulation = inspection.pricer.formulation
        self._matrix = self._formulation.matrix

    def minimal_rows(self) -> Indices:
        """Rows go, by halves and then singly, while the rest still keep the placement from its true cost."""
        rows = np.arange(self._matrix.height)
        size = 2 * len(rows)
        while size > 1:
            size = (size + 1) // 2
            for start in reversed(range(0, len(rows), size)):
                fewer = np.delete(rows, slice(start, start + size))
                if self._is_too_dear(self._matrix.with_rows(fewer)):
                    rows = fewer
        return rows

    def _is_too_dear(self, matrix: Matrix) -> bool:
        self._deadline.remaining()
        pricer = self._inspection.pricer.changed(matrix)
        kind, placement, _, cost, _ = self._fault
        if np.isnan(price := pricer.price(placement)):
            price = again.least if (again := pricer.confirmed(placement)) else -np.inf
        return price == np.inf if kind == "cut off" else price > cost + self._inspection.slack(cost)

    def menders(self, names: list[str], rows: Indices) -> Iterator[str]:
        """Single constraints, or else all that share a name; and the bounds of a variable."""
        found = [name for name in names if self._mends(self._without({name}))]
        if found:
            yield f"removing {'any one' if found[1:] else 'this'} alone mends it: {_some(found)}"
        elif found := [stem for stem in dict.fromkeys(map(_stem, names)) if self._mends(self._without_all(stem))]:
            yield f"no one constraint is at fault alone, but removing all of this name mends it: {_some(found)}"
        if found and self._fault.kind == "cut off":
            return
        columns = np.union1d(self._matrix.with_rows(rows).column, np.flatnonzero(self._matrix.cost))
        labels = self._formulation.column_labels
        units = self._formulation.units.values()
        if bounded := [labels[k] for k in columns if k not in units and self._mends(self._unbounded(k))]:
            yield f"wider bounds mend it{' too' if found else ''}: {_some(bounded)}"

    def _without_all(self, stem: str) -> Matrix:
        return self._without({name for name in self._formulation.row_labels if _stem(name) == stem})

    def _without(self, names: set[str]) -> Matrix:
        return self._matrix.with_rows(np.flatnonzero([name not in names for name in self._formulation.row_labels]))

    def _unbounded(self, column: int) -> Matrix:
        """A bound of 0 is taken to be meant."""
        lower = self._matrix.lower.copy()
        upper = self._matrix.upper.copy()
        lower[column] = lower[column] and -np.inf
        upper[column] = np.inf
        return replace(self._matrix, lower=lower, upper=upper)

    def _mends(self, matrix: Matrix) -> bool:
        """The placement gets its true cost, and no other gets less than its own: the model needs what else went."""
        self._deadline.remaining()
        inspection = self._inspection
        pricer = self._inspection.pricer.changed(matrix)
        cost = self._fault.true_cost
        if not abs(pricer.price(self._fault.placement) - cost) <= inspection.slack(cost):
            return False
        others = ((pricer.price(units), inspection.truth.cost(units)) for units in sample_allowed(inspection.instance))
        return not any(price < true - inspection.slack(true) for price, true in others)


def _stem(name: str) -> str:
    """`cut` for `cut[1,2]` and `cut_1_2`; `scenario[*].cut` for `scenario[0].cut[3]`."""
    return re.sub(r"\[[^\]]*\]", "[*]", re.sub(r"(\[[^\]]*\]|\([^)]*\)|(_m?\d+)+_?|\d+)$", "", name)) or name


def _some(names: Sequence[str]) -> str:
    more = f", and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
