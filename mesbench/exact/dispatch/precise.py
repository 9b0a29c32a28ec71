"""The last resort for an island: its LP in decimals of many digits, where floating point gave nothing that passes.

Flows and angles are eliminated, which leaves an LP in the loads served and the outputs. A dual simplex solves
that, and gains a row for each limit found violated.
"""

from decimal import Context, Decimal, localcontext
from itertools import count

import numpy as np

from mesbench.exact.dispatch.island_lp import Dispatch
from mesbench.exact.dispatch.simplex import Stuck
from mesbench.exact.dispatch.tableau import Elimination, Row, Tableau, decimals
from mesbench.problem.errors import SolverError
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

_DIGITS = (180, 720)
_LARGEST = 1e39  # of the floats returned; the decimals may be larger
_LIMITS_PER_ROUND = 4  # in the first round; twice as many in the second, and so on


def solve_precisely(island: Network, deadline: Deadline = NO_DEADLINE) -> Dispatch:
    for digits in _DIGITS:
        with localcontext(Context(prec=digits)):
            try:
                precise = _Model(island).solve(deadline)
            except Stuck:
                continue
            vectors = (precise.shed, precise.output, precise.angle, precise.flow, precise.price, precise.branch_price)
            shed, output, angle, flow, *prices = (values.astype(float).clip(-_LARGEST, _LARGEST) for values in vectors)
            return Dispatch(shed, output, angle, flow, prices[0], prices[1], precise)
    raise SolverError(f"an island of {len(island.load)} buses could not be solved, even with {_DIGITS[-1]} digits")


class _Model:
    """(16)-(22), with angles multiplied by base_mva. A stiff flow law has a slack, fixed at 0, to give its price."""

    def __init__(self, island: Network) -> None:
        self._island = island
        self._stiff = np.abs(island.reactance) < STIFF_REACTANCE
        self._load = decimals(island.load)
        self._x = decimals(island.reactance)
        buses = len(island.load)
        sizes = [buses, len(island.capacity), self._stiff.sum(), buses, len(island.origin)]
        self._served, self._output, self._slack, self._angle, self._flow = np.split(
            np.arange(sum(sizes)), np.cumsum(sizes)[:-1]
        )
        self._reach = Decimal(island.angle_limit) * Decimal(island.base_mva)
        self._lower, self._upper, self._cost = (decimals(np.zeros(sum(sizes))) for _ in range(3))
        self._upper[self._served] = self._load
        self._upper[self._output] = decimals(island.capacity)
        self._upper[self._angle] = self._reach
        self._upper[self._flow] = decimals(island.rating)
        self._network = np.append(self._angle, self._flow)
        self._lower[self._network] = [limit.copy_negate() for limit in self._upper[self._network]]
        self._cost[self._served] = -decimals(island.voll)
        self._rows = self._equations()

    def _equations(self) -> list[Row]:
        """The balances, and then the flow laws."""
        island = self._island
        one = Decimal(1)
        balances = [{column: one} for column in self._served.tolist()]
        laws = []
        for bus, column in zip(island.generator_bus, self._output.tolist(), strict=True):
            balances[bus][column] = -one
        angle = self._angle.tolist()
        for start, end, x, flow in zip(island.origin, island.destination, self._x, self._flow.tolist(), strict=True):
            balances[start][flow] = one
            balances[end][flow] = -one
            laws.append({angle[start]: -one, angle[end]: one} | ({flow: x} if x else {}))
        for branch, column in zip(self._stiff.nonzero()[0], self._slack.tolist(), strict=True):
            laws[branch][column] = one
        return balances + laws

    def solve(self, deadline: Deadline) -> Dispatch:
        """In decimals. Raises Stuck if the digits did not suffice."""
        eliminated = Elimination(self._rows, [set(self._flow.tolist()), set(self._angle.tolist())], deadline)
        start = 0 * self._cost
        capacity = self._upper[self._output]
        start[self._served] = self._load
        start[self._output] = (
            capacity if capacity.sum() <= self._load.sum() else capacity * self._load.sum() / capacity.sum()
        )
        tableau = Tableau(self._cost, self._lower, self._upper, start, eliminated)
        for done in count(1):
            values = eliminated.completed(tableau.solve(deadline))
            if not (limits := self._violated(values, tableau.watched)):
                break
            for variable in limits[: done * _LIMITS_PER_ROUND]:
                deadline.remaining()
                tableau.watch(variable, eliminated.expression(variable))
        values = values.clip(self._lower, self._upper)
        reduced = tableau.reduced_costs()
        price = reduced[self._served] - self._cost[self._served]
        branch_price = reduced[self._flow]
        branch_price[self._stiff] = reduced[self._slack]
        self._require_optimal(values, price, branch_price)
        shed = (self._load - values[self._served]).clip(0, self._load)
        angle = values[self._angle]
        angle = angle / Decimal(self._island.base_mva)
        return Dispatch(shed, values[self._output], angle, values[self._flow], price, branch_price)

    def _violated(self, values: Array, watched: set[int]) -> list[int]:
        """The flows and angles past their limits, the worst first."""
        over = self._network[abs(values[self._network]) > self._upper[self._network]].tolist()
        return sorted(
            set(over) - watched, key=lambda variable: (self._upper[variable] / abs(values[variable]), variable)
        )

    def _require_optimal(self, values: Array, price: Array, branch_price: Array) -> None:
        """The equations must hold to 60 digits of the load, and the prices prove the cost to 20 of the dark cost."""
        island = self._island
        load = self._load.sum()
        across = price[island.origin] - price[island.destination]
        law_price = np.where(self._stiff, branch_price, (branch_price - across) / np.where(self._stiff, 1, self._x))
        reduced = self._cost.copy()
        for row, multiplier in zip(self._rows, [*price, *law_price], strict=True):
            if abs(sum(term * values[column] for column, term in row.items())) > load * Decimal("1e-60"):
                raise Stuck
            for column, term in row.items():
                reduced[column] += multiplier * term
        most_flow = load + sum(2 * self._reach / -x for x in self._x if x < 0)
        box = np.where(self._upper == np.inf, most_flow, self._upper)
        bound = np.minimum(reduced * box, reduced * np.maximum(self._lower, -box)).sum()
        if self._cost @ values - bound > Decimal("1e-20") * -(self._cost[self._served] @ self._load):
            raise Stuck
