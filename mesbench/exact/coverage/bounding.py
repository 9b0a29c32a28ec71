"""Branch and bound for any objective, on the bounds of `lagrangian.py`."""

import math
from itertools import count
from typing import NamedTuple

import numpy as np

from mesbench.exact.coverage.lagrangian import Bounds, Point, tighten
from mesbench.exact.coverage.table import FREE, IN, OUT, Part, Table, restricted
from mesbench.exact.coverage.tree import Best, Steps
from mesbench.problem.network import Array

_STEPS = 40  # in a pass; nodes that need more are better split
ROOT_PASSES = 5
# A node's bound heeds this many tails of the dearest scenarios, and at least so many scenarios.
_TAILS = 3.0
_SCENARIOS = 30
_MANY_PENDING = 500  # nodes; up to here each dive starts from the highest bound, and then from the latest node
_NEAR_TIE = 1e4  # times the margin of a tie; steps seldom bring a bound much nearer than this
# What work costs in patience, unless ties are the trouble. A MIP solver takes far longer with a tail, and longer
# still with one of many scenarios.
_LONG_TAIL = 50
_SHORT_TAIL_RATE = 0.1
_LONG_TAIL_RATE = 0.01
_LEAST_MOVE = 0.05  # of a unit; the drop of a bound is divided by the move that caused it


class _Node(NamedTuple):
    state: Array  # by site
    point: Point
    bound: float = math.inf
    branch: tuple[int, int, float] | None = None  # what made it: the site's new state, the site, and how far it moved


class BoundedTree:
    """A `Tree`. Each node gets a pass of `tighten`, which also decides every site whose other state is hopeless."""

    def __init__(self, table: Table, best: Best) -> None:
        self._table = table
        self._best = best
        sites = len(table.prices)
        self._is_worst_case = table.is_worst_case
        self._breadth = max(_TAILS, _SCENARIOS * table.caps.max(initial=0.0))
        self._root = Point(np.zeros(sites), np.full(len(table.savings), 0.5), np.zeros(len(table.costs)), np.ones(1))
        self._pending = [_Node(np.full(sites, FREE, dtype=np.int8), self._root)]
        self._may_tie: list[_Node] = []  # closed, as they hold nothing better
        self._drops = np.zeros((2, sites))
        self._trials = np.zeros((2, sites))
        self._pass_work = 150 + len(table.groups_of.items) / 300
        in_tail = np.searchsorted(np.sort(table.caps)[::-1].cumsum(), 1.0)
        self._rate = 1.0 if not len(table.caps) else _SHORT_TAIL_RATE if in_tail < _LONG_TAIL else _LONG_TAIL_RATE

    @property
    def bound(self) -> float:
        """During `improve`: no placement saves more."""
        return max([self._best.saving, *(node.bound for node in self._pending)])

    def improve(self) -> Steps[None]:
        best = self._best
        sites = len(self._table.prices)
        for done in count(1):
            if not self._pending:
                return
            node, part = self._bounded(self._pending.pop(), sites)
            before = best.saving
            is_better = node.bound >= best.tied and best.offer(self._rounded(node, sites)) > before
            if part and (is_better or done < ROOT_PASSES):
                self._pending.append(node._replace(branch=None))  # another pass may decide more of its sites
            elif part and node.bound > best.unbeaten:
                self._pending += self._children(node, part)
            else:
                self._close(node)
            is_near_tie = best.tied <= node.bound <= best.saving + _NEAR_TIE * (best.saving - best.tied)
            yield self._pass_work * (1.0 if is_near_tie else self._rate)

    def _close(self, node: _Node) -> None:
        if node.bound >= self._best.tied:
            self._may_tie.append(node._replace(point=self._root))
        if 0 < len(bounds := [each.bound for each in self._pending[:_MANY_PENDING]]) < _MANY_PENDING:
            self._pending.append(self._pending.pop(bounds.index(max(bounds))))

    def find_tie(self, state: Array, most_units: int) -> Steps[Array | None]:
        decided = state != FREE
        for own, point, bound, _ in self._may_tie + self._pending:
            if bound < self._best.tied or (own + state == OUT + IN).any():
                continue
            pending = [_Node(np.where(decided, state, own), Point(*map(np.copy, point)), bound)]
            while pending:
                node, part = self._bounded(pending.pop(), most_units)
                if node.bound >= self._best.tied:
                    if self._best.saving_of(units := self._rounded(node, most_units)) >= self._best.tied:
                        return units
                    pending += self._children(node, part) if part else []
                yield self._pass_work * min(1.0, 10 * self._rate)
        yield len(self._may_tie)
        return None

    def _bounded(self, node: _Node, most_units: int) -> tuple[_Node, Part | None]:
        """The node after one pass: with its bound and, if that may tie and a site is still free, with its part."""
        table = self._table
        state, point, bound, branch = node
        target = self._best.tied
        if bound < target or (units := self._settle(node, most_units)) < 0:
            return node._replace(bound=-math.inf), None
        if FREE in state:
            floor = table.base - bound if self._is_worst_case else -math.inf  # the worst case goes no lower anyway
            part = restricted(table, state, point.units, point.weights, self._breadth, floor)
            for limited in _limits(part, units):
                bound = min(bound, self._decide(state, part, tighten(limited, point, target, _STEPS)))
            if branch:
                self._drops[branch[:2]] += (node.bound - max(bound, target)) / max(branch[2], _LEAST_MOVE)
                self._trials[branch[:2]] += 1
            if bound < target or self._settle(node, most_units) < 0:
                return node._replace(bound=-math.inf), None
            if FREE in state:
                return node._replace(bound=bound), part
        return node._replace(bound=self._best.saving_of(state == IN)), None

    def _settle(self, node: _Node, most_units: int) -> int:
        """Deny a unit to the sites that no longer fit. Returns how many more are allowed, or -1 if it has too many."""
        table = self._table
        state = node.state
        money = table.budget - table.prices @ (state == IN)
        units = most_units - np.count_nonzero(state == IN)
        state[(state == FREE) & (table.prices > (money if units else 0))] = OUT
        np.copyto(node.point.units, state, where=state != FREE)
        return int(units) if min(money, units) >= 0 else -1

    def _decide(self, state: Array, part: Part, bounds: Bounds) -> float:
        """Give or deny a unit wherever the opposite could not even tie. Returns the node's bound."""
        for value, bound_otherwise in ((OUT, bounds.with_site), (IN, bounds.without_site)):
            sites = part.sites[bound_otherwise < self._best.tied]
            if (state[sites] + value == OUT + IN).any():
                return -math.inf
            state[sites] = value
        return bounds.saving

    def _rounded(self, node: _Node, most_units: int) -> Array:
        """The sites with the most of a unit that fit."""
        order = np.lexsort((-node.point.units, node.state != IN))[: min(most_units, np.count_nonzero(node.state))]
        units = np.zeros(len(node.state), dtype=bool)
        units[order[self._table.prices[order].cumsum() <= self._table.budget]] = True
        return units & (node.state != OUT)

    def _children(self, node: _Node, part: Part) -> list[_Node]:
        """Split on the site that should lower both bounds most, going by its earlier splits and its many groups."""
        units = node.point.units[part.sites]
        groups = np.diff(part.table.groups_of.starts) + 0.1
        usual = self._drops.sum(axis=1, keepdims=True) / self._trials.sum(axis=1, keepdims=True).clip(1) + 1e-300
        guess = 2 * np.sqrt(groups / groups.mean())  # counts as one more trial
        rates = (self._drops[:, part.sites] / usual + guess) / (self._trials[:, part.sites] + 1)
        promise = rates[OUT] * (units + 1e-4) * rates[IN] * (1.02 - units)
        number = np.where(node.state[part.sites] == FREE, np.nan_to_num(promise), -1).argmax()
        site = int(part.sites[number])
        without = node.state.copy()
        with_unit = node.state.copy()
        without[site] = OUT
        with_unit[site] = IN
        return [
            _Node(without, Point(*map(np.copy, node.point)), node.bound, (OUT, site, units[number])),
            _Node(with_unit, Point(*map(np.copy, node.point)), node.bound, (IN, site, 1 - units[number])),
        ]


def _limits(part: Part, most_units: int) -> list[Part]:
    """The part under its budget, and under the number of units instead: whichever can bind."""
    table = part.table
    if most_units >= len(table.prices) or most_units * table.prices.min() >= table.budget:
        return [part]
    by_count = part._replace(table=table._replace(budget=int(most_units), prices=np.ones_like(table.prices)))
    return [by_count] if most_units * table.prices.max() <= table.budget else [part, by_count]
