"""Where a model is wrong: the constraints that cut off or overprice a placement, or the load that it cannot serve."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mesbench.problem.errors import OutOfTime
from mesbench.problem.grid import Bus
from mesbench.problem.instance import Instance, Placement
from mesbench.reference.oracle import islands
from mesbench.runtime.deadline import Deadline
from mesbench.runtime.halving import fewest
from mesbench.solvers.matrix.model import Matrix
from mesbench.verify.description import listed, scenario_in_words
from mesbench.verify.formulation.faults import Fault, Inspection, sample_allowed

_NAMED = 12
# The fault of the model of this instance at this placement, if it is underpriced.
Probe = Callable[[Instance, Placement], Fault | None]


def constraints_at_fault(inspection: Inspection, fault: Fault, deadline: Deadline) -> list[str]:
    """Which constraints cut off or overprice a placement, the most telling line first."""
    if barred := inspection.pricer.barred_unit(fault.placement):
        return [f"at fault: {barred}"]
    search = _RowSearch(inspection, fault, deadline)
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
    lines.append(f"a minimal set of constraints that does it: {_some(names)}")
    with suppress(OutOfTime):
        if bounds := search.minimal_bounds(rows):
            lines.append(f"with these bounds: {_some(bounds)}")
    return lines


class _Bound(NamedTuple):
    column: int
    sign: str  # >= or <=
    value: float


class _RowSearch:
    def __init__(self, inspection: Inspection, fault: Fault, deadline: Deadline) -> None:
        self._inspection = inspection
        self._fault = fault
        self._deadline = deadline
        self._formulation = inspection.pricer.formulation
        self._matrix = self._formulation.matrix

    def minimal_rows(self) -> list[int]:
        """Rows go while the rest still keep the placement from its true cost."""
        if self._is_too_dear(self._with([])):
            return []
        return fewest(range(self._matrix.height), lambda rows: self._is_too_dear(self._with(rows)))

    def minimal_bounds(self, rows: list[int]) -> list[str]:
        """The bounds that those rows need for it. The rows may all be right, and a bound wrong."""
        matrix = self._with(rows)
        columns = np.setdiff1d(matrix.column, list(self._formulation.units.values()))
        sides = ((">=", matrix.lower), ("<=", matrix.upper))
        bounds = [_Bound(k, sign, side[k]) for k in columns for sign, side in sides if np.isfinite(side[k])]

        def suffice(kept: list[_Bound]) -> bool:
            lower = matrix.lower.copy()
            upper = matrix.upper.copy()
            dropped = set(bounds) - set(kept)
            lower[[bound.column for bound in dropped if bound.sign == ">="]] = -np.inf
            upper[[bound.column for bound in dropped if bound.sign == "<="]] = np.inf
            return self._is_too_dear(replace(matrix, lower=lower, upper=upper))

        needed = [] if suffice([]) else fewest(bounds, suffice)
        labels = self._formulation.column_labels
        return [f"{labels[column]} {sign} {value + 0.0:.6g}" for column, sign, value in needed]

    def _is_too_dear(self, matrix: Matrix) -> bool:
        self._deadline.remaining()
        pricer = self._inspection.pricer.changed(matrix)
        kind, placement, _, cost, *_ = self._fault
        if np.isnan(price := pricer.price(placement)):
            price = again.least if (again := pricer.confirmed(placement)) else -np.inf
        return price == np.inf if kind == "cut off" else price > cost + self._inspection.slack(cost)

    def menders(self, names: list[str], rows: list[int]) -> Iterator[str]:
        """Single constraints, or else all that share a name; and the bounds of a variable."""
        found = [name for name in names if self._mends(self._without({name}))]
        if found:
            yield f"removing {'any one' if found[1:] else 'this'} alone mends it: {_some(found)}"
        elif found := [stem for stem in dict.fromkeys(map(_stem, names)) if self._mends(self._without_all(stem))]:
            yield f"no one constraint is at fault alone, but removing all of this name mends it: {_some(found)}"
        if found and self._fault.kind == "cut off":
            return
        columns = np.union1d(self._with(rows).column, np.flatnonzero(self._matrix.cost))
        labels = self._formulation.column_labels
        units = self._formulation.units.values()
        if bounded := [labels[k] for k in columns if k not in units and self._mends(self._unbounded(k))]:
            yield f"wider bounds mend it{' too' if found else ''}: {_some(bounded)}"

    def _with(self, rows: list[int]) -> Matrix:
        return self._matrix.with_rows(np.array(rows, dtype=int))

    def _without_all(self, stem: str) -> Matrix:
        return self._without({name for name in self._formulation.row_labels if _stem(name) == stem})

    def _without(self, names: set[str]) -> Matrix:
        return self._with([row for row, name in enumerate(self._formulation.row_labels) if name not in names])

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
        pricer = inspection.pricer.changed(matrix)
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


def impossible_service(instance: Instance, placement: Placement, probe: Probe) -> list[str]:
    """Where an underpriced placement serves load that it cannot.

    We do not know what a model's variables mean. So we ask for the model of one scenario alone, and then with a price
    on one bus or one island alone.
    """
    lines: list[str] = []
    with suppress(OutOfTime):
        for number, scenario in enumerate(instance.scenarios):
            alone = instance.replace(scenarios=[scenario.replace(probability=1)], risk=None)
            if fault := probe(alone, placement):
                costs = f"alone, it costs {fault.true_cost:.10g}, but {fault.price:.10g} in the model"
                lines.append(f"{scenario_in_words(number, scenario)}; {costs}")
                for line in _served(alone, placement, probe):
                    lines.append(line)  # one by one, so that a time-out keeps the earlier ones
                return lines
        lines.append("no scenario alone is underpriced, so look at how the scenarios are weighed, merged or linked")
    return lines


def _served(instance: Instance, placement: Placement, probe: Probe) -> Iterator[str]:
    for buses, _, generators in islands(instance, instance.scenarios[0]):
        is_lit = any(generator.black_start or generator.bus in placement for generator in generators)
        loaded = [bus for bus in buses if bus.load]
        single = [text for bus in loaded if (text := _too_much(instance, placement, probe, [bus], is_lit))]
        yield from single
        if not single and loaded[1:] and (text := _too_much(instance, placement, probe, loaded, is_lit)):
            yield text


def _too_much(instance: Instance, placement: Placement, probe: Probe, among: Sequence[Bus], is_lit: bool) -> str | None:
    ids = [bus.id for bus in among]
    load = sum(bus.load for bus in among)
    priced = [bus.replace(voll=float(bus.id in ids)) for bus in instance.grid.buses]
    if not (fault := probe(instance.replace(grid=instance.grid.replace(buses=priced)), placement)):
        return None
    where = f"bus {ids[0]}" if len(ids) == 1 else f"buses {listed(ids)}"
    why = f"at most {load - fault.true_cost:.6g} MW can get there" if is_lit else "nothing starts that island"
    return f"it serves {load - fault.price:.6g} MW at {where}, but {why}"
