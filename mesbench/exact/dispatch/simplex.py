"""A dual simplex for LPs with a few dense rows and thousands of boxed columns.

HiGHS is built for sparse matrices, and spends most of its time setting these up. Nothing here is trusted: the caller
checks the result by duality and falls back on HiGHS.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mesbench.exact.compiled.arrays import INDEX, add_multiple, dot, fill
from mesbench.exact.compiled.kernels import helper, inlined
from mesbench.exact.dispatch.dense_lp import Lp, entry_of
from mesbench.problem.network import Array
from mesbench.runtime.deadline import Deadline
from mesbench.runtime.stopping import supervised

_Outcome = TypeVar("_Outcome", bound=tuple[Any, ...])

OPTIMAL, STUCK, _STOPPED = range(3)
_PIVOTS_PER_INVERSION = 100
_SMALLEST_PIVOT = 1e-11
_COST_TOLERANCE = 1e-11  # relative to the largest cost
_LARGE_INVERSE = 1e3
_UNWATCHED_WORK = 2e9  # a few tenths of a second


class Stuck(Exception):
    """The method cannot go on with this LP."""


class _Vertex(NamedTuple):
    z: Array
    multipliers: Array  # by row
    values: Array  # of the basis
    margin: Array  # by column: how far its price is from having the wrong sign


def stoppably(run: Callable[[Array], _Outcome], deadline: Deadline) -> _Outcome:
    """Compiled code heeds no clock and no Ctrl-C. So a run that proves long starts again, on a thread that is watched.

    `run` takes the allowance of `optimum`, and returns its status first.
    """
    outcome = run(np.array([_UNWATCHED_WORK, 0.0]))
    if outcome[0] != _STOPPED:
        return outcome
    allowance = np.array([np.inf, 0.0])
    return supervised(partial(run, allowance), partial(allowance[:1].fill, 0.0), deadline)


@helper
def optimum(lp: Lp, tolerance: float, allowance: Array) -> tuple[int, Array, Array]:
    """The status, z and the row multipliers, starting from the last basis.

    `allowance` has the most work, which another thread may lower, and the work so far.
    """
    vertex = _vertex(lp)
    for _ in range(20 + len(lp.basis) // 2):
        if _worst_row(lp, vertex.values, tolerance) < 0:
            return OPTIMAL, vertex.z, vertex.multipliers
        if allowance[1] > allowance[0]:
            return _STOPPED, vertex.z, vertex.multipliers
        age = lp.age[0]
        is_blocked = _pivot(lp, vertex, tolerance)
        allowance[1] += (lp.age[0] - age) * len(lp.basis) * (len(lp.basis) + lp.matrix.shape[1])
        if is_blocked and not lp.age[0]:
            break
        if is_blocked or lp.age[0] >= _PIVOTS_PER_INVERSION:
            _invert(lp)
        vertex = _vertex(lp)  # free of the rounding that the pivots have built up
    return STUCK, vertex.z, vertex.multipliers


@helper
def _pivot(lp: Lp, vertex: _Vertex, tolerance: float) -> bool:
    """Change the basis until its values are within bounds. Returns True if no column can bring a row within them."""
    values = vertex.values
    margin = vertex.margin
    rows = len(lp.basis)
    columns = len(lp.side)
    by_source = np.empty(lp.matrix.shape[1] + rows)
    line = np.empty(rows)
    change = np.empty(rows)
    effect = np.empty(columns)
    ratio = np.empty(columns)
    reach = np.empty(columns)
    order = np.empty(columns, INDEX)
    least_margin = 1e-20 * lp.scale + 1e-200
    for _ in range(_PIVOTS_PER_INVERSION):
        row = _worst_row(lp, values, tolerance)
        if row < 0:
            break
        leaving = lp.basis[row]
        direction = 1.0 if values[row] > 0 else -1.0
        bound = lp.room[leaving] if direction > 0 else 0.0
        _combine_rows(lp, lp.inverse[row], by_source)
        for column in range(columns):  # how much moving each column off its bound helps that row
            effect[column] = direction * by_source[lp.source[column]] * lp.sign[column] * lp.side[column]
        for column in range(columns):
            helps = effect[column] > _SMALLEST_PIVOT
            ratio[column] = max(margin[column], least_margin) / effect[column] if helps else np.inf
            reach[column] = effect[column] * lp.room[column]
        flips = _ratio_test(ratio, reach, direction * (values[row] - bound) - tolerance / 2, lp.scale, order)
        if flips < 0:
            return True
        entering = order[flips]
        step = ratio[entering]
        for column in range(columns):
            margin[column] = abs(margin[column] - step * effect[column])
        margin[leaving] = step

        _flip(lp, order[:flips], values, line)
        _in_basis(lp, entering, line, change)
        move = (values[row] - bound) / change[row]
        for other in range(rows):
            values[other] -= move * change[other]
        values[row] = move + (lp.room[entering] if lp.side[entering] < 0 else 0.0)
        lp.side[entering] = 0.0
        lp.side[leaving] = -direction * (lp.room[leaving] > 0)
        _exchange(lp, row, entering, change)
        lp.age[0] += 1
    return False


@inlined
def _worst_row(lp: Lp, values: Array, tolerance: float) -> int:
    """The row that is farthest out of its bounds for the length of its edge, or -1."""
    worst = -1
    steepest = 0.0
    for row, value in enumerate(values):
        excess = max(-value, value - lp.room[lp.basis[row]])
        if excess > tolerance:
            slope = excess**2 / dot(lp.inverse[row], lp.inverse[row])
            worst, steepest = (row, slope) if slope >= steepest else (worst, steepest)
    return worst


@inlined
def _ratio_test(ratio: Array, reach: Array, excess: float, scale: float, order: Array) -> int:
    """How many columns, the cheapest first, go all the way to their other bound before one removes the excess.

    Puts them at the start of `order`, and that one next. Returns -1 if all together are not enough.
    """
    # Sums are so much quicker than ordering that it pays to find first, to a factor of two, how dear the last one is.
    dearest = 1e300
    trial = 1e-7 * scale
    factor = 1e9
    while factor > 1.3:
        total = 0.0
        for column in range(len(ratio)):
            total += reach[column] if ratio[column] <= trial else 0.0
        dearest, trial = (trial, trial / factor) if total >= excess * (1 + 1e-9) else (dearest, trial * factor)
        factor **= 0.5
    count = 0
    for column in range(len(ratio)):
        if ratio[column] <= dearest:
            order[count] = column
            count += 1
    flips, _ = fill(order[:count], ratio, reach, excess)
    return flips if flips < count else -1


@inlined
def _flip(lp: Lp, columns: Array, values: Array, moved: Array) -> None:
    """Move the columns to their other bound."""
    for row in range(len(values)):
        moved[row] = 0.0
        for column in columns:
            moved[row] += entry_of(lp, row, column) * lp.side[column] * lp.room[column]
    for column in columns:
        lp.side[column] *= -1
    for row in range(len(values) if len(columns) else 0):
        values[row] -= dot(lp.inverse[row], moved)


@inlined
def _in_basis(lp: Lp, column: int, entries: Array, change: Array) -> None:
    """Set `change` to the inverse times the column."""
    for row in range(len(change)):
        entries[row] = entry_of(lp, row, column)
    for row in range(len(change)):
        change[row] = dot(lp.inverse[row], entries)


@inlined
def _exchange(lp: Lp, row: int, entering: int, change: Array) -> None:
    inverse = lp.inverse
    slack = lp.source[entering] - lp.matrix.shape[1]
    for place in range(len(change)):
        inverse[row, place] /= change[row]
    for other in range(len(change)):
        if other != row:
            add_multiple(inverse[other], -change[other], inverse[row])
        if slack >= 0:  # exactly, so that `_combine_rows` can skip its row
            inverse[other, slack] = 0.0 if other != row else inverse[row, slack]
    lp.basis[row] = entering


@helper
def _invert(lp: Lp) -> None:
    """Start from the slacks, and exchange each other column of the basis for the slack with the largest pivot."""
    wanted = lp.basis.copy()
    rows = len(lp.basis)
    first_slack = len(lp.side) - rows
    entries = np.empty(rows)
    change = np.empty(rows)
    must_leave = np.full(rows, 1.0)
    lp.inverse.fill(0.0)
    for row, column in enumerate(wanted):
        lp.inverse[row, row] = 1.0
        lp.basis[row] = first_slack + row
        if column >= first_slack:
            must_leave[column - first_slack] = 0.0
    for column in wanted:
        if column < first_slack:
            _in_basis(lp, column, entries, change)
            best = 0
            largest = 0.0
            for row in range(rows):
                if abs(change[row]) * must_leave[row] > largest:
                    best = row
                    largest = abs(change[row])
            must_leave[best] = 0.0
            _exchange(lp, best, column, change)
    lp.age[0] = 0


@helper
def _vertex(lp: Lp) -> _Vertex:
    """From the basis alone. Any column whose price has the wrong sign changes sides."""
    rows = len(lp.basis)
    sources = lp.matrix.shape[1]
    columns = len(lp.side)
    square = np.empty((rows, rows))
    left = np.empty(rows)
    by_source = np.empty(sources + rows)
    z = np.empty(columns)
    margin = np.empty(columns)
    largest = _LARGE_INVERSE
    for row in range(rows):
        left[row] = lp.cost[lp.basis[row]]
        for place, column in enumerate(lp.basis):
            square[row, place] = entry_of(lp, row, column)
            largest = max(largest, abs(lp.inverse[row, place]))
    multipliers = _solved_from_left(square, lp.inverse, left)
    _combine_rows(lp, multipliers, by_source)
    # A large inverse magnifies the prices' rounding, and turning columns for that alone would never end.
    rounding = _COST_TOLERANCE * lp.scale * largest / _LARGE_INVERSE
    for column in range(columns):
        price = lp.side[column] * (lp.cost[column] - by_source[lp.source[column]] * lp.sign[column])
        if price < -rounding and lp.room[column] < np.inf:
            lp.side[column] *= -1
        margin[column] = abs(price)
        z[column] = lp.room[column] if lp.side[column] < 0 else 0.0

    by_source.fill(0.0)
    for column in range(columns):
        by_source[lp.source[column]] += lp.sign[column] * z[column]
    for row in range(rows):
        left[row] = lp.limits[row] - dot(lp.matrix[row], by_source) - by_source[sources + row]
    values = _solved_from_right(square, lp.inverse, left)
    for row, column in enumerate(lp.basis):
        z[column] = values[row]
    return _Vertex(z, multipliers, values, margin)


@helper
def _solved_from_right(square: Array, inverse: Array, right: Array) -> Array:
    """square · x = right. A second pass removes most of the inverse's rounding."""
    x = np.zeros(len(right))
    residual = np.empty(len(right))
    for _ in range(2):
        for row in range(len(x)):
            residual[row] = right[row] - dot(square[row], x)
        for row in range(len(x)):
            x[row] += dot(inverse[row], residual)
    return x


@helper
def _solved_from_left(square: Array, inverse: Array, right: Array) -> Array:
    """x · square = right, likewise."""
    x = np.zeros(len(right))
    for _ in range(2):
        residual = right.copy()
        for row in range(len(x)):
            add_multiple(residual, -x[row], square[row])
        for row in range(len(x)):
            add_multiple(x, residual[row], inverse[row])
    return x


@inlined
def _combine_rows(lp: Lp, weights: Array, by_source: Array) -> None:
    """The weighted sum of the rows, slacks included."""
    sources = lp.matrix.shape[1]
    by_source.fill(0.0)
    for row, weight in enumerate(weights):
        add_multiple(by_source, weight, lp.matrix[row])
        by_source[sources + row] = weight
