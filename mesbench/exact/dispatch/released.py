"""Released ways to take the steps of `relief.py` one at a time. They are compiled when first used."""

import numpy as np

from mesbench.exact.compiled.kernels import kernel
from mesbench.exact.compiled.ordering import INDEX
from mesbench.exact.dispatch import limits as scanning
from mesbench.exact.dispatch import moves, rows, simplex
from mesbench.exact.dispatch.powerflow import PowerFlow
from mesbench.problem.network import Array, Network
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

_first_lp, _with_rows, _without_idle_rows = (
    kernel(rows.first_lp),
    kernel(rows.with_rows),
    kernel(rows.without_idle_rows),
)
_columns_of, _with_limits, _prices = kernel(moves.columns_of), kernel(moves.with_limits), kernel(moves.prices)
_optimum, _worst_limits = kernel(simplex.optimum), kernel(scanning.worst_limits)


def overloaded(island: Network, flow: Array, tolerance: float) -> Array:
    """The branches over their rating, the worst first."""
    branches, shares = scanning.overloads(island.arrays, flow, tolerance)
    return branches[shares.argsort()].astype(int)


def select(island: Network, branches: Array, angle: Array, known: Array, done: int) -> Array:
    """A few of the overloaded `branches`, and of the buses with too large an angle, that are not `known`."""
    order = np.arange(len(branches), dtype=float)
    return _worst_limits(island.arrays, branches.astype(INDEX), order, angle, known.astype(INDEX), done).astype(int)


def _solved(lp: rows.Lp, tolerance: float, deadline: Deadline) -> tuple[Array, Array]:
    deadline.remaining()
    status, z, multipliers = simplex.stoppably(lambda allowance: _optimum(lp, float(tolerance), allowance), deadline)
    if status != simplex.OPTIMAL:
        raise simplex.Stuck
    return z[: -len(multipliers)], multipliers


class DenseLP:
    """min cost · z subject to balance · u = 0, the rows added, and 0 ≤ z ≤ room, as in `Lp`. By default u is z."""

    def __init__(
        self, cost: Array, room: Array, balance: Array, source: Array | None = None, sign: Array | None = None
    ) -> None:
        source = np.array(np.arange(len(cost)) if source is None else source, INDEX)
        sign = np.array(np.ones(len(cost)) if sign is None else sign, float)
        self._lp = _first_lp(np.array(cost, float), np.array(room, float), np.array(balance, float), source, sign)

    def add_rows(self, rows: Array, limits: Array, widths: Array | float = np.inf) -> None:
        """Require limits - widths ≤ rows · u ≤ limits."""
        zeros, shape = np.zeros(len(limits)), (len(limits), self._lp.matrix.shape[1])
        self._lp = _with_rows(self._lp, np.zeros(shape) + rows, zeros + limits, zeros + widths, zeros.astype(INDEX))

    def change_cost(self, cost: Array) -> None:
        self._lp.cost[: -len(self._lp.basis)] = cost

    def drop_idle_rows(self) -> Array:
        """Forget the rows whose slack is in the basis. Returns which rows are kept."""
        self._lp.labels[:] = numbers = np.arange(len(self._lp.labels))
        self._lp = _without_idle_rows(self._lp)
        return np.isin(numbers, self._lp.labels)

    def solve(self, tolerance: float, deadline: Deadline = NO_DEADLINE) -> tuple[Array, Array]:
        """The optimal z and row multipliers, starting from the last basis."""
        return _solved(self._lp, tolerance, deadline)


class Moves:
    """The small LP of `moves.py`."""

    def __init__(self, island: Network, grid: PowerFlow, output: Array, shed: Array, price: float, shift: float):
        self._island, self._grid, self._start = island.arrays, grid, moves.Start(output, shed, price + 0.0, shift + 0.0)
        self._columns, self._lp = _columns_of(self._island, grid.equations, self._start)
        self._moved = np.zeros(len(self._columns.unknowns))

    @property
    def limits(self) -> Array:
        return self._lp.labels[1:].astype(int)

    def require(self, limits: Array, flow: Array, angle: Array) -> None:
        """Add a row for each limit, branches first. `flow` and `angle` are those that the last moves gave."""
        added = limits.astype(INDEX), np.append(flow, angle)[limits], self._moved
        self._lp = _with_limits(self._island, self._grid.equations, self._columns, self._lp, *added)

    def solve(self, nudge: float, tolerance: float, deadline: Deadline) -> Array:
        """The change in each injection, when each MW moved costs an extra `nudge` times the mean VoLL."""
        moves.set_nudge(self._island, self._columns, self._lp, nudge)
        self._z, self._multipliers = _solved(self._lp, tolerance, deadline)
        change, self._moved = moves.injections(self._columns, self._lp, self._z, np.zeros(self._grid.size))
        return change

    def output_and_shed(self) -> tuple[Array, Array]:
        return moves.output_and_shed(self._island, self._start, self._columns, self._lp, self._z)

    def prices(self) -> tuple[Array, Array]:
        """By bus and by branch, as in `Dispatch`."""
        return _prices(self._island, self._grid.equations, self._start, self._columns, self._lp, self._multipliers)
