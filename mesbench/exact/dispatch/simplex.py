"""A dual simplex for LPs with a few dense rows and thousands of boxed columns.

HiGHS is built for sparse matrices, and spends most of its time setting these up. Nothing here is
trusted: the caller checks the result by duality and falls back on HiGHS.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import daxpy, dger
from scipy.linalg.lapack import dgetrf, dgetri

from mesbench.problem.network import Array
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

_SMALLEST_PIVOT = 1e-11
_COST_TOLERANCE = 1e-11  # relative to the largest cost
_LARGE_INVERSE = 1e3
_PIVOTS_PER_INVERSION = 100
_ONE_BY_ONE, _SHORTLIST = 16, 48
_NONE = np.arange(0)
_WORKING_SHARE = 0.45


class Stuck(Exception):
    """The method cannot go on with this LP."""


class _Vertex(NamedTuple):
    inverse: Array  # of the basis
    values: Array  # of its columns
    margin: Array  # by column: how far its price is from having the wrong sign
    z: Array


class DenseLP:
    """min cost · z subject to balance · u = 0, the rows added, and 0 ≤ z ≤ room.

    Column j adds sign[j] · z[j] to u[source[j]], so that columns can share their coefficients; by default
    u is z. Each row has a slack, numbered after the columns; the slack of the balance is fixed at zero.
    """

    def __init__(
        self, cost: Array, room: Array, balance: Array, source: Array | None = None, sign: Array | None = None
    ) -> None:
        self._columns, self._sources = len(cost), len(balance)
        self._matrix = np.append(balance, 1.0)[None]  # by source, and then by slack
        self._limit = np.zeros(1)
        self._basis = np.array([len(cost)])
        self._cost, self._room = np.append(cost, 0.0), np.append(room, 0.0)
        self._source = np.append(np.arange(len(cost)) if source is None else source, len(balance))
        self._sign = np.append(np.ones(len(cost)) if sign is None else sign, 1.0)
        self._side = np.append(np.ones(len(cost)), 0.0)  # 1 at zero, -1 at `room`, 0 if basic or fixed
        self._scale = np.abs(cost).max()
        self._floor = self._scale * 1e-20 + 1e-200  # of a margin
        self._vertex: _Vertex | None = None  # of the basis, if known
        self._reach = np.zeros(len(balance))  # by source: its largest coefficient in any row added

    def add_rows(self, rows: Array, limits: Array, widths: Array | float = np.inf) -> None:
        """Require limits - widths ≤ rows · u ≤ limits."""
        (old, width), new, zeros = self._matrix.shape, np.arange(len(limits)), np.zeros(len(limits))
        matrix = np.zeros((old + len(new), width + len(new)))
        matrix[:old, :width], matrix[old:, : self._sources], matrix[old + new, width + new] = self._matrix, rows, 1
        if self._vertex:  # the new slacks join the basis, which changes no price
            known, values, margin, z = self._vertex
            inverse = np.identity(len(matrix))
            inverse[:old, :old] = known
            inverse[old:, :old] = (matrix[old:, self._source[self._basis]] * -self._sign[self._basis]).dot(known)
            slacks = limits - rows.dot(np.bincount(self._source, z * self._sign)[: self._sources])
            self._vertex = _Vertex(inverse, *map(np.concatenate, ([values, slacks], [margin, zeros], [z, slacks])))
        self._matrix, self._limit = matrix, np.concatenate([self._limit, limits])
        self._basis = np.concatenate([self._basis, len(self._side) + new])
        self._cost, self._room = np.concatenate([self._cost, zeros]), np.concatenate([self._room, zeros + widths])
        self._source, self._sign = np.concatenate([self._source, width + new]), np.concatenate([self._sign, zeros + 1])
        self._side = np.concatenate([self._side, zeros])
        self._reach = np.maximum(self._reach, np.abs(rows).max(axis=0, initial=0.0))

    def change_cost(self, cost: Array) -> None:
        self._cost[: self._columns], self._vertex = cost, None

    def drop_idle_rows(self) -> Array:
        """Forget the rows whose slack is in the basis. Returns which rows are kept."""
        kept = np.append(True, np.bincount(self._basis, minlength=len(self._side))[self._columns + 1 :] == 0)
        staying = np.append(np.ones(self._columns, dtype=bool), kept)
        self._basis = (staying.cumsum() - 1)[self._basis[staying[self._basis]]]
        self._limit, self._room, self._side = self._limit[kept], self._room[staying], self._side[staying]
        size = len(self._side)
        self._cost, self._source, self._sign = self._cost[:size], self._source[:size], self._sign[:size]
        self._matrix = self._matrix[kept, : self._sources + len(self._limit)]
        self._matrix[:, self._sources :] = np.identity(len(self._limit))
        self._vertex = None
        return kept

    def solve(self, tolerance: float, deadline: Deadline = NO_DEADLINE) -> tuple[Array, Array]:
        """The optimal z and row multipliers, starting from the last basis."""
        columns, share, working = self._columns, _WORKING_SHARE, np.zeros(len(self._side), dtype=bool)
        for _ in range(20 + len(self._basis) // 2):
            deadline.remaining()
            self._vertex = inverse, values, margin, z = self._vertex or self._fresh_vertex(working)
            if np.maximum(-values, values - self._room[self._basis]).max() <= tolerance:
                return z[:columns], self._cost[self._basis].dot(inverse)
            # Pivot among the columns that do the most for their price; the next vertex prices the others.
            self._vertex, skipped = None, int(columns * (1 - share))
            worth = self._reach[self._source[:columns]] / margin[:columns]
            working[worth.argpartition(skipped)[skipped:]] = working[columns:] = working[self._basis] = True
            if not self._pivot(working.nonzero()[0], inverse, values, margin, tolerance, deadline):
                if share == 1:
                    break
                share = 1
        raise Stuck

    def _fresh_vertex(self, working: Array) -> _Vertex:
        """From the basis alone. Any column whose price has the wrong sign changes sides, and is `working`."""
        matrix, source, sign, basis, side = self._matrix, self._source, self._sign, self._basis, self._side
        square = matrix.take(source[basis], 1) * sign[basis]
        factors, pivots, failed = dgetrf(square.T)
        if failed:
            raise Stuck
        inverse = dgetri(factors, pivots)[0].T
        margin = side * (self._cost - self._cost[basis].dot(inverse).dot(matrix)[source] * sign)
        # A large inverse magnifies the prices' rounding, and turning columns for that alone would never end.
        rounding = _COST_TOLERANCE * self._scale * max(1.0, np.abs(inverse).max() / _LARGE_INVERSE)
        if len(wrong := (margin < -rounding).nonzero()[0]):
            side[wrong[self._room[wrong] < np.inf]] *= -1
            working[wrong] = True
        z = np.where(side < 0, self._room, 0.0)
        left = self._limit - matrix.dot(np.bincount(source, z * sign))
        values = inverse.dot(left)
        z[basis] = values = values + inverse.dot(left - square.dot(values))  # removes most of the rounding
        return _Vertex(inverse, values, np.abs(margin) + self._floor, z)

    def _pivot(
        self, among: Array, inverse: Array, values: Array, margin: Array, tolerance: float, deadline: Deadline
    ) -> bool:
        """Change the basis until its `values` are within bounds, or rounding may have built up.

        Returns False if no column `among` these can bring a row within its bounds.
        Each NumPy call costs more than its arithmetic here, and more again with a keyword or a scalar.
        """
        deadline.remaining()
        matrix = self._matrix.take(self._source[among], axis=1)
        sign, room, margin = self._sign[among], np.minimum(self._room[among], 1e100), margin[among]
        basis, heading = among.searchsorted(self._basis), self._side[among] * sign
        rows, columns = matrix.shape
        low, high, ones = np.full(rows, -tolerance), room[basis] + tolerance, np.ones(rows)
        floor, transposed, entering = np.full(columns, self._floor), inverse.T, 0
        smallest = np.full(columns, _SMALLEST_PIVOT)
        for _ in range(_PIVOTS_PER_INVERSION):
            excess = np.maximum(low - values, values - high)
            row = int((excess / np.sqrt((inverse * inverse).dot(ones))).argmax())  # steepest edge
            if not (over := excess.item(row)) > 0:
                break
            above, leaving, line = values.item(row) > 0, basis.item(row), inverse[row]
            effect = (line if above else -line).dot(matrix) * heading
            margin = np.maximum(margin, floor)
            entering, flipped = _ratio_test((smallest - effect) / margin, effect, room, over + tolerance / 2)
            if entering < 0:
                break
            margin[leaving] = step = margin.item(entering) / effect.item(entering)
            daxpy(effect, margin, columns, -step)
            if len(flipped):
                heading[flipped] = turned = -heading[flipped]
                values += inverse.dot(matrix.take(flipped, 1).dot(turned * room[flipped]))
                margin[flipped] = -margin[flipped]
            change = inverse.dot(matrix[:, entering])
            direction, ceiling, width = sign.item(entering), room.item(leaving), room.item(entering)
            pivot = change.item(row)
            move = (values.item(row) - ceiling * above) / pivot
            daxpy(change, values, rows, -move)
            values[row] = move * direction + width * (heading.item(entering) != direction)
            heading[entering], heading[leaving] = 0.0, (-1 if above else 1) * sign.item(leaving) * (ceiling > 0)
            basis[row], high[row] = entering, width + tolerance
            change[row] = pivot - direction
            dger(-1 / pivot, line.copy(), change, 1, 1, transposed, 1, 1, 1)
        self._basis[:], self._side[among] = among[basis], heading * sign
        return entering >= 0


def _ratio_test(lateness: Array, effect: Array, room: Array, excess: float) -> tuple[int, Array]:
    """The column that enters the basis, or -1, and those before it that move to their other bound.

    `lateness` is negative for the columns that help, and is spoilt. Each can do at most its effect times its room.
    """
    passed: list[int] = []
    left = excess
    while (excess - left) * _ONE_BY_ONE >= excess * len(passed):  # at this rate, a few columns will do
        if not lateness.item(first := int(lateness.argmin())) < 0:
            return -1, _NONE
        if (left := left - effect.item(first) * room.item(first)) <= 0:
            return first, np.array(passed) if passed else _NONE
        passed.append(first)
        lateness[first] = 0.0
    # Sorting every column would take most of the time, and the first few usually suffice.
    for count in (_SHORTLIST, 6 * _SHORTLIST, len(room)):
        order = lateness.argpartition(min(count, len(room) - 1))[:count]
        order = order[lateness[order].argsort()]
        enough = np.add.accumulate(effect[order] * room[order]) >= left
        last = int(enough.argmax())
        if enough[last] and lateness.item(entering := order.item(last)) < 0:
            return entering, np.concatenate([passed, order[:last]])
    return -1, _NONE
