"""Whether a model's units are what it is read as having: binaries, at sites."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mesbench.problem.instance import Instance
from mesbench.solvers.matrix.formulation import Formulation
from mesbench.solvers.matrix.model import Matrix
from mesbench.solvers.matrix.neutral import best_point, completed

_CLEARLY = 0.1  # away from a whole number


def unit_fault(formulation: Formulation, instance: Instance) -> str | None:
    """A declaration alone is no fault, since constraints may make up for it. The model must allow such a point."""
    matrix = formulation.matrix
    in_use = {*matrix.column.tolist(), *np.flatnonzero(matrix.cost).tolist()}
    for bus, column in formulation.units.items():
        if column not in in_use:
            continue
        for least, most, fault in _forbidden(bus in instance.sites, bool(matrix.integer[column]), bus):
            if (value := _value_within(matrix, column, least, most)) is not None:
                return f"{formulation.column_labels[column]} {fault}: the model lets it be {value:.6g}"
    return None


def _forbidden(is_site: bool, is_integer: bool, bus: int) -> Iterator[tuple[float, float, str]]:
    """Ranges of values. A second unit at a site is not among them: it only wastes the budget."""
    if not is_site:
        yield 1, np.inf, f"is a unit at bus {bus}, which is no site"
    if not is_integer:
        yield _CLEARLY, 1 - _CLEARLY, "is continuous, not binary"
    yield -np.inf, -1, "is not binary"


def _value_within(matrix: Matrix, column: int, least: float, most: float) -> float | None:
    lower = matrix.lower.copy()
    upper = matrix.upper.copy()
    lower[column] = max(lower[column], least)
    upper[column] = min(upper[column], most)
    if lower[column] > upper[column]:
        return None
    narrowed = replace(matrix, lower=lower, upper=upper, cost=np.zeros(matrix.width))
    point = best_point(narrowed)
    whole = None if point is None else completed(narrowed, point)  # one that leaks through a big-M shows nothing
    return None if whole is None else float(whole[column])
