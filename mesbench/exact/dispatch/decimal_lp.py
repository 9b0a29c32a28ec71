"""The last resort for an island: its LP in decimals of many digits, where floating point gave nothing that passes.

Flows and angles are eliminated, which leaves an LP in the loads served and the outputs. A dual simplex solves
that, and gains a row for each limit found violated.

There is no tolerance on any size. A sum in which two thirds of the digits cancel counts as zero, and all else as exact.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from decimal import Context, Decimal, getcontext, localcontext
from itertools import count
from typing import Any

import numpy as np

from mesbench.exact.dispatch.island_lp import Dispatch
from mesbench.exact.dispatch.simplex import Stuck
from mesbench.problem.errors import SolverError
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

_DIGITS = (180, 720)
_LARGEST = 1e39  # of the floats returned; the decimals may be larger
_LIMITS_PER_ROUND = 4  # in the first round; twice as many in the second, and so on

_Row = dict[int, Decimal]  # coefficients by variable
_ZERO: Any = Decimal(0)  # NumPy's annotations know no decimals
_PATIENCE = 200  # pivots that gain nothing, before Bland's rule takes over
_MOST_PIVOTS = 100_000


def solve_in_decimals(island: Network, deadline: Deadline = NO_DEADLINE) -> Dispatch:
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
        self._load = _decimals(island.load)
        self._x = _decimals(island.reactance)
        buses = len(island.load)
        sizes = [buses, len(island.capacity), self._stiff.sum(), buses, len(island.origin)]
        self._served, self._output, self._slack, self._angle, self._flow = np.split(
            np.arange(sum(sizes)), np.cumsum(sizes)[:-1]
        )
        self._reach = Decimal(island.angle_limit) * Decimal(island.base_mva)
        self._lower, self._upper, self._cost = (_decimals(np.zeros(sum(sizes))) for _ in range(3))
        self._upper[self._served] = self._load
        self._upper[self._output] = _decimals(island.capacity)
        self._upper[self._angle] = self._reach
        self._upper[self._flow] = _decimals(island.rating)
        self._network = np.append(self._angle, self._flow)
        self._lower[self._network] = [limit.copy_negate() for limit in self._upper[self._network]]
        self._cost[self._served] = -_decimals(island.voll)
        self._rows = self._equations()

    def _equations(self) -> list[_Row]:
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
        eliminated = _Elimination(self._rows, [set(self._flow.tolist()), set(self._angle.tolist())], deadline)
        start = 0 * self._cost
        capacity = self._upper[self._output]
        start[self._served] = self._load
        start[self._output] = (
            capacity if capacity.sum() <= self._load.sum() else capacity * self._load.sum() / capacity.sum()
        )
        tableau = _Tableau(self._cost, self._lower, self._upper, start, eliminated)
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
        angle = values[self._angle] / Decimal(self._island.base_mva)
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


def _decimals(values: Array) -> Array:
    return np.array([Decimal(value) for value in values.tolist()], dtype=object)


def _noise() -> Any:
    return Decimal(1).scaleb(-2 * getcontext().prec // 3)


def _add_to(row: _Row, factor: Decimal, other: _Row, noise: Decimal) -> None:
    for variable, term in other.items():
        before = row.pop(variable, _ZERO)
        if abs(after := before + factor * term) > noise * abs(before):
            row[variable] = after


def _sum(first: Array, second: Array) -> Array:
    total = first + second
    return np.where(abs(total) > _noise() * abs(first), total, _ZERO)


def _dot(terms: Array, values: Array) -> Array:
    """Along the last axis."""
    products = terms * values
    total = products.sum(axis=-1)
    return np.where(abs(total) > _noise() * abs(products).sum(axis=-1), total, _ZERO)


class _Elimination:
    """Solves `equations`, whose terms add up to zero, for as many variables of `kinds` as it can, the first kind first.

    The equations that are `left` hold none of those variables.
    """

    def __init__(self, equations: list[_Row], kinds: Sequence[set[int]], deadline: Deadline) -> None:
        self.solved: dict[int, _Row] = {}  # each in terms of later ones, and of those never solved for
        self.left: list[_Row] = []
        rows = dict(enumerate(map(dict, equations)))
        rows_of = defaultdict(set)
        noise = _noise()
        for number, row in rows.items():
            for variable in row:
                rows_of[variable].add(number)
        shortest = sorted((len(row), number) for number, row in rows.items())
        while rows:
            length, number = heapq.heappop(shortest)
            if number not in rows or len(rows[number]) != length:
                continue
            deadline.remaining()
            row = rows.pop(number)
            if not (choices := next(filter(None, (row.keys() & kind for kind in kinds)), None)):
                self.left.append(row)
                continue
            _, pivot = max((abs(row[variable]), variable) for variable in choices)
            divisor = -row.pop(pivot)
            self.solved[pivot] = expression = {variable: term / divisor for variable, term in row.items()}
            changed = {other for other in rows_of.pop(pivot) if pivot in rows.get(other, ())}
            for other in changed:
                _add_to(rows[other], rows[other].pop(pivot), expression, noise)
                heapq.heappush(shortest, (len(rows[other]), other))
            for variable in expression:
                rows_of[variable] |= changed

    def expression(self, variable: int) -> _Row:
        """In terms of the variables never solved for."""
        row = {variable: Decimal(1)}
        noise = _noise()
        for pivot, expression in self.solved.items():
            if pivot in row:
                _add_to(row, row.pop(pivot), expression, noise)
        return row

    def completed(self, values: Array) -> Array:
        """`values`, with those of the solved variables filled in."""
        for pivot, expression in reversed(self.solved.items()):
            terms = np.array([*expression.values()], dtype=object)
            values[pivot] = _dot(terms, values[list(expression)]).item() if expression else _ZERO
        return values


class _Tableau:
    """Minimizes `cost` within the bounds. At `start`, no variable could lower the cost by moving alone.

    Each row gives a basic variable in terms of the others. One that costs nothing may rest between its bounds.
    """

    def __init__(self, cost: Array, lower: Array, upper: Array, start: Array, eliminated: _Elimination) -> None:
        self._count = len(cost)
        zeros = [_ZERO] * len(eliminated.left)
        # Each equation that is left gets a variable of its own, fixed at zero.
        self._lower, self._upper, self._values = (np.append(values, zeros) for values in (lower, upper, start))
        self._columns = [variable for variable in range(len(cost)) if variable not in eliminated.solved]
        self._reduced = cost[self._columns]
        self._basis: list[int] = []
        self._rows = np.zeros((0, len(self._columns)), dtype=object)
        self.watched = set(self._columns)  # the variables whose bounds are heeded
        for number, equation in enumerate(eliminated.left):
            self.watch(len(cost) + number, equation)

    def watch(self, variable: int, expression: _Row) -> None:
        row = np.array([expression.get(column, _ZERO) for column in self._columns], dtype=object)
        for basic, terms in zip(self._basis, self._rows, strict=True):
            if basic in expression:
                row = _sum(row, expression[basic] * terms)
        self._rows = np.vstack([self._rows, row])
        self._basis.append(variable)
        self.watched.add(variable)

    def reduced_costs(self) -> Array:
        reduced = np.full(len(self._values), _ZERO)
        reduced[self._columns] = self._reduced
        return reduced[: self._count]

    def solve(self, deadline: Deadline) -> Array:
        """The values of the watched variables. Raises Stuck."""
        idle = 0
        for _ in range(_MOST_PIVOTS):
            deadline.remaining()
            basis = self._basis
            self._values[basis] = values = _dot(self._rows, self._values[self._columns])
            target = values.clip(self._lower[basis], self._upper[basis])
            needed = _sum(target, -values)
            if not (wrong := (needed != 0).nonzero()[0].tolist()):
                return self._values[: self._count].copy()
            by_bland = idle > _PATIENCE
            row = min(wrong, key=basis.__getitem__) if by_bland else self._farthest(wrong, needed)
            column = self._entering(self._rows[row], needed[row], by_bland)
            idle = 0 if self._reduced[column] else idle + 1
            self._values[basis[row]] = target[row]
            self._pivot(row, column)
        raise Stuck

    def _farthest(self, wrong: list[int], needed: Array) -> int:
        """The row that the columns must move most to mend."""
        free = self._lower[self._columns] < self._upper[self._columns]
        strength = abs(self._rows[wrong][:, free]).sum(axis=1) + _noise() * abs(needed[wrong])
        return wrong[int((abs(needed[wrong]) / strength).argmax())]

    def _entering(self, terms: Array, needed: Decimal, by_bland: bool) -> int:
        """The ratio test. Columns too short to mend the row go to their other bound, the cheapest first."""
        columns = np.array(self._columns)
        goal = np.where((terms > 0) == (needed > 0), self._upper[columns], self._lower[columns])
        helps = ((terms != 0) & (goal != self._values[columns])).nonzero()[0].tolist()
        if not helps:
            raise Stuck
        among_equals = columns if by_bland else -abs(terms)
        helps.sort(key=lambda column: (abs(self._reduced[column] / terms[column]), among_equals[column]))
        left = abs(needed)
        for column in helps[:-1]:
            left -= abs(terms[column] * (goal[column] - self._values[columns[column]]))
            if by_bland or left <= 0:
                return column
            self._values[columns[column]] = goal[column]
        return helps[-1]

    def _pivot(self, row: int, column: int) -> None:
        pivot = self._rows[row, column]
        entering = -self._rows[row] / pivot  # the entering variable, in terms of the others and the leaving one
        entering[column] = 1 / pivot
        table = np.vstack([self._rows, self._reduced])
        factors = table[:, column].copy()
        table[:, column] = _ZERO
        block = np.ix_(factors != 0, entering != 0)
        table[block] = _sum(table[block], np.outer(factors[factors != 0], entering[entering != 0]))
        table[row] = entering
        self._rows = table[:-1]
        self._reduced = table[-1]
        self._basis[row], self._columns[column] = self._columns[column], self._basis[row]
