"""What a model makes of one placement."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import highspy
import numpy as np

from mesbench.problem.errors import OutOfTime
from mesbench.problem.instance import Instance, Placement
from mesbench.reference.common import objective_unit
from mesbench.solvers.matrix.formulation import Formulation
from mesbench.solvers.matrix.model import Matrix, Vector
from mesbench.solvers.matrix.neutral import attempts, completed

_SECONDS = 20.0
_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-12,
    "mip_heuristic_run_feasibility_jump": False,  # on a tiny model it takes most of the time
}
_PRICES = {"kInfeasible": math.inf, "kUnbounded": -math.inf}


class Range(NamedTuple):
    """The least cost of a placement, as several solvers have it. Infinite if it is infeasible or unbounded."""

    least: float
    most: float


class Pricer:
    def __init__(self, formulation: Formulation, instance: Instance) -> None:
        self.formulation = formulation
        self._instance = instance
        self._unit = objective_unit(instance.grid)
        self._matrix = replace(formulation.matrix, cost=formulation.matrix.cost / self._unit)
        self._columns = np.array(list(formulation.units.values()), dtype=np.int32)

    def changed(self, matrix: Matrix) -> "Pricer":
        return Pricer(self.formulation._replace(matrix=matrix), self._instance)

    def barred_unit(self, placement: Placement) -> str | None:
        """What rules the placement out before any constraint does."""
        units = self.formulation.units
        matrix = self._matrix
        if missing := [bus for bus in placement if bus not in units]:
            return f"it has no unit for bus {missing[0]}"
        for bus, column in units.items():
            if not matrix.lower[column] <= (bus in placement) <= matrix.upper[column]:
                return f"{self.formulation.column_labels[column]} is fixed at {int(bus not in placement)}"
        return None

    def price(self, placement: Placement) -> float:
        """By the installed HiGHS, which keeps its basis from one placement to the next. NaN if it cannot tell."""
        if self.barred_unit(placement):
            return math.inf
        highs = self._highs
        values = self._values(placement)
        highs.changeColsBounds(len(values), self._columns, values, values)
        highs.setOptionValue("time_limit", highs.getRunTime() + _SECONDS)  # it counts all the object's runs
        highs.run()
        status = highs.getModelStatus().name
        if status == "kTimeLimit":
            raise OutOfTime
        if status == "kOptimal":
            return self._in_full(highs.getInfo().objective_function_value)
        return _PRICES.get(status, math.nan)

    def confirmed(self, placement: Placement) -> Range | None:
        """By SciPy's own copy of HiGHS, without presolve and with it. None if neither run can tell."""
        if self.barred_unit(placement):
            return Range(math.inf, math.inf)
        matrix = self._whole_or_fixed.fixed(self._columns.astype(int), self._values(placement))
        claims = list[float]()
        points = list[float]()
        for value, point in attempts(matrix):
            claims.append(value)
            # A point that leaks through a big-M shows nothing: only one that is whole can be too cheap.
            clean = point if point is None or not matrix.integer.any() else completed(matrix, point)
            if point is None or clean is not None:
                points.append(value if clean is None else float(matrix.cost @ clean))
        return Range(self._in_full(min(claims)), self._in_full(max(points, default=math.inf))) if claims else None

    def _values(self, placement: Placement) -> Vector:
        return np.array([bus in placement for bus in self.formulation.units], dtype=float)

    def _in_full(self, value: float) -> float:
        return value * self._unit + self._matrix.offset

    @cached_property
    def _whole_or_fixed(self) -> Matrix:
        """With its units fixed, a model that has no other integers is an LP."""
        integer = self._matrix.integer.copy()
        integer[self._columns] = False
        return replace(self._matrix, integer=integer)

    @cached_property
    def _highs(self) -> Any:
        matrix = self._whole_or_fixed
        highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        highs.addVars(matrix.width, matrix.lower, matrix.upper)
        every = np.arange(matrix.width, dtype=np.int32)
        order = np.argsort(matrix.row, kind="stable")
        highs.changeColsCost(matrix.width, every, matrix.cost)
        if matrix.integer.any():
            highs.changeColsIntegrality(matrix.width, every, matrix.integer.astype(np.uint8))
        starts = np.searchsorted(matrix.row[order], np.arange(matrix.height)).astype(np.int32)
        entries = len(order), starts, matrix.column[order].astype(np.int32), matrix.value[order]
        if highs.addRows(matrix.height, matrix.row_lower, matrix.row_upper, *entries) == highspy.HighsStatus.kError:
            raise OutOfTime  # a coefficient that HiGHS refuses leaves the model as unjudged as a time-out
        return highs
