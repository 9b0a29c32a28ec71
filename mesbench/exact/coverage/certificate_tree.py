"""The tree of a certificate: branch and bound on the first stage's LP, whose duals are the leaves."""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mesbench.exact.coverage.cuts import Cuts
from mesbench.exact.coverage.first_stage import Choice, Coverage
from mesbench.exact.coverage.relaxation import Relaxation
from mesbench.problem.errors import SolverError
from mesbench.problem.instance import Placement
from mesbench.problem.network import Array
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

# The site that each node splits on, or None for a leaf; in preorder, the side with a unit first.
Shape = Sequence[int | None]
_Path = tuple[int, ...]  # the sides taken from the root; 0 is the one with a unit, so that paths sort into preorder


class _Node(NamedTuple):
    lower: Array  # by site, as in `coverage.sites`
    upper: Array
    bound: float = math.inf
    step: tuple[int, int, float] | None = None  # what made it: the site, 1 if it got a unit, and by how much it moved


class _Split(NamedTuple):
    bound: float
    site: int
    without: _Node
    with_unit: _Node


def branch_and_bound(
    coverage: Coverage, placement: Placement, deadline: Deadline = NO_DEADLINE
) -> Iterator[dict[str, Any]]:
    """The tree in preorder, the side with a unit first. Each leaf holds a multiplier for each group."""
    if coverage.is_trivial:
        yield _written_leaf(*coverage.linear())
        return
    bounds = Cuts(coverage, coverage.tail) if coverage.tail else Relaxation(coverage)
    brancher = _Brancher(coverage, placement, bounds)
    pending = [_root(coverage)]
    while pending:
        if split := brancher.split(pending.pop(), deadline):
            pending += [split.without, split.with_unit]
            yield {"site": split.site}
        else:
            yield _written_leaf(*bounds.leaf())


def grow_partial_tree(coverage: Coverage, placement: Placement, leaves: int) -> tuple[Shape, Choice]:
    """Always split the leaf with the weakest bound. The choice is the best placement met, with the tree's bound."""
    if coverage.is_trivial:
        return [None], Choice((), 0.0, True)
    brancher = _Brancher(coverage, placement, Relaxation(coverage))
    shape: dict[_Path, int | None] = {}
    unsettled: list[tuple[float, _Path, _Split]] = []  # a heap, with the weakest bound first

    def add(path: _Path, node: _Node) -> None:
        shape[path] = None
        if split := brancher.split(node):
            heapq.heappush(unsettled, (-split.bound, path, split))

    add((), _root(coverage))
    for _ in range(leaves - 1):
        if not unsettled or unsettled[0][2].bound <= brancher.enough:
            break
        _, path, split = heapq.heappop(unsettled)
        shape[path] = split.site
        add((*path, 0), split.with_unit)
        add((*path, 1), split.without)
    most = max([brancher.saving, *(split.bound for *_, split in unsettled)])
    return [shape[path] for path in sorted(shape)], Choice(brancher.best, most, most <= brancher.enough)


def with_multipliers(coverage: Coverage, shape: Shape) -> Iterator[dict[str, Any]]:
    """A certificate's tree. Each leaf gets its LP's duals, and no other multipliers prove more."""
    if coverage.is_trivial:
        yield _written_leaf(*coverage.linear())
        return
    relaxation = Relaxation(coverage)
    sites = np.array(coverage.sites)
    pending = [_root(coverage)]
    for site in shape:
        node = pending.pop()
        if site is not None:
            pending.append(_Node(node.lower, node.upper * (sites != site)))
            pending.append(_Node(node.lower + (sites == site), node.upper))
            yield {"site": site}
        elif relaxation.solve(node.lower, _affordable(coverage, node), 0.0, NO_DEADLINE):
            yield _written_leaf(*relaxation.leaf())
        else:  # its units exceed the budget, so the checker asks for no bound
            yield _written_leaf(np.zeros(len(coverage.groups)), None)


@dataclass(frozen=True, eq=False)
class _Reduced(Coverage):
    given: Mapping[int, int] = field(default_factory=dict)

    @cached_property
    def stand_ins(self) -> dict[int, int]:
        return dict(self.given)


def with_stand_ins(coverage: Coverage, stand_ins: Mapping[int, int]) -> Coverage:
    """For someone else's tree, which may leave out other sites than we would."""
    return _Reduced(coverage.groups, coverage.savings, coverage.budget, coverage.costs, coverage.tail, stand_ins)


def _affordable(coverage: Coverage, node: _Node) -> Array:
    """The node's `upper`, without the sites that no longer fit."""
    return node.upper * ((node.lower > 0) | (coverage.prices <= coverage.spendable - coverage.prices @ node.lower))


def _root(coverage: Coverage) -> _Node:
    return _Node(np.zeros(len(coverage.sites)), np.ones(len(coverage.sites)))


class _Brancher:
    """Bounds nodes, and chooses where to split them. `best` is the best placement known, and `saving` what it saves."""

    def __init__(self, coverage: Coverage, placement: Placement, bounds: Relaxation | Cuts) -> None:
        self._coverage = coverage
        self._bounds = bounds
        self._reach = np.array([coverage.saving([site]) for site in coverage.sites]) + coverage.margin(0)
        self._drops = np.zeros((2, len(coverage.sites)))
        self._trials = np.zeros((2, len(coverage.sites)))
        self.best = placement
        self.saving = coverage.saving(placement)

    @property
    def enough(self) -> float:
        return self.saving + self._coverage.margin(self.saving)

    def split(self, node: _Node, deadline: Deadline = NO_DEADLINE) -> _Split | None:
        """None if the node is settled."""
        coverage = self._coverage
        lower = node.lower
        upper = _affordable(coverage, node)
        bound = self._bounds.solve(lower, upper, self.enough, deadline)
        if bound is None:
            raise SolverError("HiGHS called a node of the coverage tree infeasible, which it never is")
        if step := node.step:
            self._drops[step[1], step[0]] += max(node.bound - bound.saving, 0) / step[2]
            self._trials[step[1], step[0]] += 1
        units = bound.units
        if bound.saving > self.saving:
            self._try_rounding(units)
        doubt = np.minimum(units, 1 - units) * (lower < upper)
        doubt[doubt < 1e-9] = 0
        if not doubt.any() and coverage.prices @ units.round() > coverage.spendable:  # it fits only within tolerance
            doubt = units * (lower < upper)
        if bound.saving <= self.enough or not doubt.any():
            return None
        site = int(np.where(doubt > 0, self._promise(units), -1).argmax())
        chosen = np.arange(len(units)) == site
        without = _Node(lower, upper * ~chosen, bound.saving, (site, 0, units[site]))
        with_unit = _Node(lower + chosen, upper, bound.saving, (site, 1, max(1 - units[site], 1e-9)))
        return _Split(bound.saving, coverage.sites[site], without, with_unit)

    def _promise(self, units: Array) -> Array:
        """How far a branch on each site should lower both bounds, going by its earlier ones. Untried sites first."""
        usual = self._drops.sum(axis=1, keepdims=True) / self._trials.sum(axis=1, keepdims=True).clip(1)
        rates = np.where(self._trials > 0, self._drops / self._trials.clip(1), 10 * usual + 1e-9 * self._reach)
        drops = rates * [units, 1 - units]
        return np.maximum(drops, 1e-6 * drops.max()).prod(axis=0)

    def _try_rounding(self, units: Array) -> None:
        coverage = self._coverage
        chosen = set()
        left = coverage.budget
        for number in np.argsort(-units, kind="stable")[: (units > 1e-6).sum()].tolist():
            if (price := coverage.cost(coverage.sites[number])) <= left:
                chosen.add(coverage.sites[number])
                left -= price
        if (saving := coverage.saving(chosen)) > self.saving:
            self.best = tuple(sorted(chosen))
            self.saving = saving


def _written_leaf(multipliers: Array, weights: Array | None) -> dict[str, Any]:
    vectors = {"multipliers": multipliers, "weights": weights}
    return {key: without_zeros(values) for key, values in vectors.items() if values is not None}


def without_zeros(values: Array) -> list[float] | dict[str, list[Any]]:
    """A vector as a list or, if mostly zero, as its other positions and values."""
    at = values.nonzero()[0]
    return values.tolist() if 2 * len(at) >= len(values) else {"at": at.tolist(), "values": values[at].tolist()}
