"""Branch and bound on the first stage's LP: its duals are the leaves of a certificate."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mesbench.exact.coverage.cuts import Cuts
from mesbench.exact.coverage.first_stage import Choice, Coverage
from mesbench.exact.coverage.relaxation import Relaxation
from mesbench.problem.errors import OutOfTime, SolverError
from mesbench.problem.instance import Placement
from mesbench.problem.network import Array
from mesbench.problem.ties import Quota
from mesbench.runtime.deadline import NO_DEADLINE, Deadline


class Node(NamedTuple):
    lower: Array  # by site, as in `coverage.sites`
    upper: Array
    bound: float = math.inf
    step: tuple[int, int, float] | None = None  # what made it: the site, 1 if it got a unit, and by how much it moved


class Visited(NamedTuple):
    node: Node  # with its own bound
    site: int | None  # to split on; None if the node is settled
    children: list[Node]  # without a unit there, and with one


def affordable(coverage: Coverage, node: Node) -> Array:
    """The node's `upper`, without the sites that no longer fit."""
    return node.upper * ((node.lower > 0) | (coverage.prices <= coverage.spendable - coverage.prices @ node.lower))


class Search:
    """One problem's tree. `best` is the best placement known, and `saving` what it saves."""

    def __init__(self, coverage: Coverage, placement: Placement = (), bounds: Relaxation | None = None) -> None:
        self._coverage = coverage
        count = len(coverage.sites)
        self.bounds = bounds or (Cuts(coverage, coverage.tail) if coverage.tail else Relaxation(coverage))
        self.root = Node(np.zeros(count), np.ones(count))
        self._pending = [self.root]
        self._may_tie = list[Node]()
        self._reach = np.array([coverage.saving([site]) for site in coverage.sites]) + coverage.margin(0)
        self._drops = np.zeros((2, count))
        self._trials = np.zeros((2, count))
        self.best = placement
        self.saving = coverage.saving(placement)

    def maximise(self, _: Coverage, quotas: Sequence[Quota], deadline: Deadline) -> Choice | None:
        """A Maximiser. Its first call has no quotas; later ones look for ties only, and where the first left room."""
        if quotas:
            return self._tie(quotas, deadline)
        with suppress(OutOfTime):
            self._may_tie = [node for node, site in self.walk(deadline=deadline) if site is None]
        return Choice(self.best, max([self.saving, *(node.bound for node in self._pending)]), not self._pending)

    def _tie(self, quotas: Sequence[Quota], deadline: Deadline) -> Choice | None:
        best = self.best
        most = self.saving
        margin = self._coverage.margin(self.saving)
        self._pending = [node for node in self._may_tie if node.bound >= most - margin]
        self.saving = most - 3 * margin
        try:
            tied = any(self.saving >= most - margin for _ in self.walk(quotas, deadline))
            return Choice(self.best, most, True) if tied else None
        finally:
            self.best = best
            self.saving = most

    def walk(self, quotas: Sequence[Quota] = (), deadline: Deadline = NO_DEADLINE) -> Iterator[tuple[Node, int | None]]:
        """Each node and the site that it branches on, in preorder, the side with a unit first. A leaf has None."""
        self.bounds.load(quotas)
        while self._pending:
            visited = self.visit(self._pending[-1], quotas, deadline)
            self._pending.pop()  # only now: at the deadline, its bound still counts
            if visited:
                self._pending += visited.children
                yield visited.node, visited.site

    def visit(self, node: Node, quotas: Sequence[Quota] = (), deadline: Deadline = NO_DEADLINE) -> Visited | None:
        """Bound a node, and choose where to split it. None if it cannot meet the quotas."""
        coverage = self._coverage
        lower = node.lower
        upper = affordable(self._coverage, node)
        bound = self.bounds.solve(lower, upper, self.enough, deadline)
        if bound is None:
            if not quotas:
                raise SolverError("HiGHS called a node of the coverage tree infeasible, which it never is")
            return None
        if step := node.step:
            self._drops[step[1], step[0]] += max(node.bound - bound.saving, 0) / step[2]
            self._trials[step[1], step[0]] += 1
        node = Node(lower, upper, bound.saving)
        units = bound.units
        if bound.saving > self.saving:
            self._try_rounding(units, quotas)
        doubt = np.minimum(units, 1 - units) * (lower < upper)
        doubt[doubt < 1e-9] = 0
        if not doubt.any() and coverage.prices @ units.round() > coverage.spendable:  # it fits only within tolerance
            doubt = units * (lower < upper)
        if bound.saving <= self.enough or not doubt.any():
            return Visited(node, None, [])
        site = int(np.where(doubt > 0, self._promise(units), -1).argmax())
        chosen = np.arange(len(units)) == site
        without = node._replace(upper=upper * ~chosen, step=(site, 0, units[site]))
        with_unit = node._replace(lower=lower + chosen, step=(site, 1, max(1 - units[site], 1e-9)))
        return Visited(node, coverage.sites[site], [without, with_unit])

    def _promise(self, units: Array) -> Array:
        """How far a branch on each site should lower both bounds, going by its earlier ones. Untried sites first."""
        usual = self._drops.sum(axis=1, keepdims=True) / self._trials.sum(axis=1, keepdims=True).clip(1)
        rates = np.where(self._trials > 0, self._drops / self._trials.clip(1), 10 * usual + 1e-9 * self._reach)
        drops = rates * [units, 1 - units]
        return np.maximum(drops, 1e-6 * drops.max()).prod(axis=0)

    @property
    def enough(self) -> float:
        return self.saving + self._coverage.margin(self.saving)

    def _try_rounding(self, units: Array, quotas: Sequence[Quota]) -> None:
        coverage = self._coverage
        chosen = set()
        left = self._coverage.budget
        for number in np.argsort(-units, kind="stable")[: (units > 1e-6).sum()].tolist():
            if (price := coverage.cost(coverage.sites[number])) <= left:
                chosen.add(coverage.sites[number])
                left -= price
        allowed = all(quota.least <= len(chosen.intersection(quota.sites)) <= quota.most for quota in quotas)
        if allowed and (saving := coverage.saving(chosen)) > self.saving:
            self.best = tuple(sorted(chosen))
            self.saving = saving
