"""The tree of a certificate: the search's own splits and bounds, written down. docs/certificates.md has the format."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mesbench.exact.coverage.branching import CLOSED, MAY_TIE, NARROWED, SPLIT
from mesbench.exact.coverage.first_stage import Coverage
from mesbench.exact.coverage.search import Search
from mesbench.exact.coverage.tableau import BUDGET, IN, OUT
from mesbench.exact.coverage.tree import Region, Side
from mesbench.problem.instance import Placement
from mesbench.problem.network import Array
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

Node = dict[str, Any]
Shape = Sequence[Node | None]  # a tree's splits as they are written, and None for each leaf
_Path = tuple[int, ...]  # the sides taken from the root; 0 is the first, so that paths sort into preorder

_SHORTFALL = 1e-9  # of the cost: a hundredth of what the checker allows a bound


def whole_tree(coverage: Coverage, placement: Placement, deadline: Deadline = NO_DEADLINE) -> Iterator[Node]:
    """In preorder. The placement is an optimal one."""
    if coverage.is_trivial:
        yield _only_leaf(coverage)
        return
    writer = _Writer(Search(coverage, placement, deadline))
    for done in writer.steps(writer.search.tree.everywhere):
        decided = writer.decided()
        if done in (CLOSED, MAY_TIE):
            yield writer.bound()
        elif decided:
            yield writer.bound() | decided
        if done == SPLIT:
            yield writer.split(writer.search.tree.last_split())


def grow_partial_tree(coverage: Coverage, placement: Placement, leaves: int) -> tuple[Shape, Placement]:
    """Always split the leaf with the weakest bound. Also returns the best placement met."""
    if coverage.is_trivial:
        return [None], ()
    search = Search(coverage, placement)
    writer = _Writer(search)
    shape: dict[_Path, Node | None] = {}
    unsettled: list[tuple[float, _Path, Region, Side]] = []  # a heap

    def add(path: _Path, region: Region) -> None:
        shape[path] = None
        if writer.bound_exactly(region) == SPLIT:
            heapq.heappush(unsettled, (writer.value, path, region, search.tree.last_split()))

    add((), search.tree.everywhere)
    for _ in range(leaves - 1):
        if not unsettled or unsettled[0][0] >= search.cost - writer.allowance:
            break
        _, path, region, side = heapq.heappop(unsettled)
        shape[path] = writer.split(side)
        for number, child in enumerate(_children(region, side)):
            add((*path, number), child)
    return [shape[path] for path in sorted(shape)], search.placement


def gap_left(coverage: Coverage, placement: Placement, shape: Shape) -> float:
    """By `with_multipliers`; 0 if that proves the placement. While the tree grew, its LPs had other caps."""
    if coverage.is_trivial:
        return 0.0
    writer = _Writer(Search(coverage, placement))
    allowance = writer.allowance
    gap = coverage.left(placement) - min(writer.value for node in writer.follow(shape) if node is None)
    return gap if gap > allowance else 0.0


def with_multipliers(coverage: Coverage, placement: Placement, shape: Shape) -> Iterator[Node]:
    """Each leaf gets its LP's duals. No others prove more, short of the placement's cost."""
    if coverage.is_trivial:
        yield _only_leaf(coverage)
        return
    writer = _Writer(Search(coverage, placement))
    for node in writer.follow(shape):
        yield node or writer.bound()


def _children(region: Region, side: Side) -> list[Region]:
    return [Region(region.state, [*region.sides, side._replace(side=each)]) for each in (IN, OUT)]


def _only_leaf(coverage: Coverage) -> Node:
    """There is nothing to spend, or nothing to save."""
    weights = coverage.linear()[1]
    return {} if weights is None else {"weights": without_zeros(weights)}


class _Writer:
    def __init__(self, search: Search) -> None:
        self.search = search
        self._sites = np.array(search.coverage.sites, dtype=object)
        self._rows_known = -1

    @property
    def allowance(self) -> float:
        return max(_SHORTFALL * self.search.cost, self.search.margin / 2)

    @property
    def value(self) -> float:
        """Of the last bound."""
        return float(self.search.tree.nodes[-1]["bound"]) * self.search.tree.tabulator.unit

    def follow(self, shape: Shape) -> Iterator[Node | None]:
        """Its nodes, each leaf once it has been bounded."""
        pending = [self.search.tree.everywhere]
        for node in shape:
            region = pending.pop()
            if node is None:
                self.bound_exactly(region)
            else:
                sites = np.isin(self.search.coverage.sites, node["sites"]).nonzero()[0]
                pending += _children(region, Side(sites, node["units"], IN))[::-1]
            yield node

    def steps(self, region: Region, is_exact: bool = False) -> Iterator[int]:
        return self.search.steps(region, self.allowance, is_exact)

    def bound_exactly(self, region: Region) -> int:
        return next(done for done in self.steps(region, is_exact=True) if done != NARROWED)

    def split(self, side: Side) -> Node:
        return {"sites": self._sites[side.sites].tolist(), "units": side.units}

    def decided(self) -> Node:
        states = self.search.tree.stack.decided
        by_key = {"with": self._sites[states == IN].tolist(), "without": self._sites[states == OUT].tolist()}
        return {key: sites for key, sites in by_key.items() if sites}

    def bound(self) -> Node:
        """The multipliers of the search's last bound."""
        tree = self.search.tree
        if tree.nodes[-1]["bound"] == np.inf:  # its units exceed the budget, so the checker asks for none
            return {}
        coverage = self.search.coverage
        tabulator = tree.tabulator
        node: Node = {}
        worth = coverage.savings
        if tail := coverage.tail:
            in_rows = tree.stack.weights[tabulator.table.mean_rows :].clip(max=tail.caps[tabulator.scenarios])
            weights = np.zeros(len(tail.caps))
            weights[tabulator.scenarios] = in_rows = in_rows / max(in_rows.sum(), 1.0)
            worth = worth + self._savings_by_row() @ in_rows
            node["weights"] = without_zeros(weights)
        kept = worth - tabulator.lone_savings - tabulator.unit * tree.stack.passed
        node["kept"] = without_zeros(np.divide(kept, worth, np.zeros(len(kept)), where=kept > 1e-13 * worth))

        slots = tree.stack.tableaus.size[tree.stack.height[0], 2]
        owners = tree.cuts.owners[:slots]
        duals = tree.cuts.duals[:slots] * tabulator.unit
        node["rate"] = float(duals[0]) / tree.price_unit
        if len(binding := ((owners < BUDGET) & (duals > 0)).nonzero()[0]):
            node["splits"] = {"at": (BUDGET - 1 - owners[binding]).tolist(), "values": duals[binding].tolist()}
        return node

    def _savings_by_row(self) -> Any:
        scenarios = self.search.tree.tabulator.scenarios
        if len(scenarios) != self._rows_known:
            assert self.search.coverage.tail
            self._savings = self.search.coverage.tail.savings[scenarios].T
            self._rows_known = len(scenarios)
        return self._savings


@dataclass(frozen=True, eq=False)
class _Reduced(Coverage):
    given: Mapping[int, int] = field(default_factory=dict)

    @cached_property
    def stand_ins(self) -> dict[int, int]:
        return dict(self.given)


def with_stand_ins(coverage: Coverage, stand_ins: Mapping[int, int]) -> Coverage:
    """For someone else's tree, which may leave out other sites than we would."""
    return _Reduced(coverage.groups, coverage.savings, coverage.budget, coverage.costs, coverage.tail, stand_ins)


def without_zeros(values: Array) -> list[float] | dict[str, list[Any]]:
    """A vector as a list or, if mostly zero, as its other positions and values."""
    at = values.nonzero()[0]
    return values.tolist() if 2 * len(at) >= len(values) else {"at": at.tolist(), "values": values[at].tolist()}
