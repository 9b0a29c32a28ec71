"""A tree with a set number of leaves, for a certificate that may leave a gap."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mesbench.exact.coverage.branching import Node, Search, affordable
from mesbench.exact.coverage.first_stage import Choice, Coverage
from mesbench.exact.coverage.relaxation import Relaxation
from mesbench.exact.coverage.tree import written_leaf
from mesbench.problem.instance import Placement
from mesbench.runtime.deadline import NO_DEADLINE

# The site that each node splits on, or None for a leaf; in preorder, the side with a unit first.
Shape = Sequence[int | None]
_Path = tuple[int, ...]  # the sides taken from the root; 0 is the one with a unit, so that paths sort into preorder


class _Leaf(NamedTuple):
    priority: float
    path: _Path
    site: int
    children: list[Node]


def grow(coverage: Coverage, placement: Placement, leaves: int) -> tuple[Shape, Choice]:
    """Always split the leaf with the weakest bound. The choice is the best placement met, with the tree's bound."""
    if coverage.is_trivial:
        return [None], Choice((), 0.0, True)
    search = Search(coverage, placement, Relaxation(coverage))
    search.bounds.load(())
    shape: dict[_Path, int | None] = {}
    unsettled: list[_Leaf] = []

    def add(path: _Path, node: Node) -> None:
        shape[path] = None
        if (visited := search.visit(node)) and visited.site is not None:
            heapq.heappush(unsettled, _Leaf(-visited.node.bound, path, visited.site, visited.children))

    add((), search.root)
    for _ in range(leaves - 1):
        if not unsettled or -unsettled[0].priority <= search.enough:
            break
        _, path, shape[path], (without, with_unit) = heapq.heappop(unsettled)
        add((*path, 0), with_unit)
        add((*path, 1), without)
    most = max([search.saving, *(-leaf.priority for leaf in unsettled)])
    return [shape[path] for path in sorted(shape)], Choice(search.best, most, most <= search.enough)


def with_multipliers(coverage: Coverage, shape: Shape) -> Iterator[dict[str, Any]]:
    """A certificate's tree. Each leaf gets its LP's duals, and no other multipliers prove more."""
    if coverage.is_trivial:
        yield written_leaf(*coverage.linear())
        return
    relaxation = Relaxation(coverage)
    sites = np.array(coverage.sites)
    relaxation.load(())
    pending = [Node(np.zeros(len(sites)), np.ones(len(sites)))]
    for site in shape:
        node = pending.pop()
        if site is not None:
            pending += [Node(node.lower, node.upper * (sites != site)), Node(node.lower + (sites == site), node.upper)]
            yield {"site": site}
        elif relaxation.solve(node.lower, affordable(coverage, node), 0.0, NO_DEADLINE):
            yield written_leaf(*relaxation.leaf())
        else:  # its units exceed the budget, so the checker asks for no bound
            yield written_leaf(np.zeros(len(coverage.groups)), None)


@dataclass(frozen=True, eq=False)
class _Reduced(Coverage):
    given: Mapping[int, int] = field(default_factory=dict)

    @cached_property
    def stand_ins(self) -> dict[int, int]:
        return dict(self.given)


def with_stand_ins(coverage: Coverage, stand_ins: Mapping[int, int]) -> Coverage:
    """For someone else's tree, which may leave out other sites than we would."""
    return _Reduced(coverage.groups, coverage.savings, coverage.budget, coverage.costs, coverage.tail, stand_ins)
