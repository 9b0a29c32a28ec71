"""The compiled searches, driven to the preferred optimal placement, to a deadline, or until they lose our patience.

They are far quicker than a MIP solver on most problems, but not on all: its cuts win on the worst case with a large
budget, and its exact vertices where very many placements tie. So work that shows little promise uses up patience.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from mesbench.exact.coverage.bounding import ROOT_PASSES, BoundedTree
from mesbench.exact.coverage.first_stage import Choice, Coverage
from mesbench.exact.coverage.table import FREE, IN, OUT, Table
from mesbench.exact.coverage.tree import Best, Steps, Tree
from mesbench.exact.coverage.worst_case import WorstCaseTree
from mesbench.problem.errors import OutOfTime
from mesbench.problem.instance import Placement
from mesbench.problem.network import Array
from mesbench.runtime.deadline import Deadline

_Result = TypeVar("_Result")

_PATIENCE = 300  # units of work for each entry of the problem: a fraction of what a MIP solver needs
_HEAD_START = 0.02  # of that, for the first of two trees


class _Impatient(Exception):
    pass


class Searched(NamedTuple):
    choice: Choice
    is_preferred: bool  # whether the choice among ties was made too


def search(coverage: Coverage, deadline: Deadline, found: Callable[[Placement], None] | None = None) -> Searched:
    """`found` is told of each better placement."""
    searcher = _Searcher(coverage, deadline, found)
    proved = is_preferred = False
    with suppress(OutOfTime, _Impatient):
        searcher.maximise()
        proved = True
        searcher.prefer_few_units()
        searcher.prefer_low_sites()
        is_preferred = True
    return Searched(Choice(searcher.placement, searcher.saving if proved else searcher.bound, proved), is_preferred)


def _has_true_islands(coverage: Coverage) -> bool:
    """No site is in two of one scenario. That holds for every grid, but a `Coverage` can be made by hand."""
    assert coverage.tail
    return bool((coverage.tail.savings.sign() @ coverage.incidence.T).data.max(initial=0) <= 1)


class _Searcher:
    def __init__(self, coverage: Coverage, deadline: Deadline, found: Callable[[Placement], None] | None) -> None:
        table = Table.of(coverage)
        self._sites = coverage.sites
        self._deadline = deadline
        self._found = found
        self._best = best = Best(coverage, table)
        self._bounded = BoundedTree(table, best)
        self._reported = best.units
        self._trees: list[Tree] = [self._bounded]
        self._patience = [_PATIENCE * (len(table.groups_of.items) + len(table.island_savings)) + 1e5]
        if table.is_worst_case and _has_true_islands(coverage):
            self._trees.insert(0, WorstCaseTree(table, best))
            self._patience.insert(0, (1 + _HEAD_START) * self._patience[0])

    @property
    def placement(self) -> Placement:
        return tuple(self._sites[number] for number in self._best.units.nonzero()[0].tolist())

    @property
    def saving(self) -> float:
        return self._best.saving

    @property
    def bound(self) -> float:
        return self._bounded.bound

    def maximise(self) -> None:
        *others, bounded = (tree.improve() for tree in self._trees)
        for _ in range(ROOT_PASSES):  # they give every tree a good placement to beat, and the deadline a bound
            if next(bounded, None) is None:
                break
            self._report_and_heed_deadline()
        else:
            self._race([*others, bounded])
        self._found = None  # what follows is no better

    def prefer_few_units(self) -> None:
        best = self._best
        anywhere = np.full(len(self._sites), FREE, dtype=np.int8)
        while best.units.any() and (units := self._find_tie(anywhere, best.units.sum() - 1)) is not None:
            for site in units.nonzero()[0][::-1]:  # idle units, which would take a search each
                self._deadline.remaining()
                units[site] = False
                units[site] = best.saving_of(units) < best.tied
            best.units = units

    def prefer_low_sites(self) -> None:
        """In order, each site gets a unit if any tie allows it."""
        best = self._best
        state = np.full(len(self._sites), FREE, dtype=np.int8)
        for site in range(len(state)):
            if not best.units[site:].any():
                break
            state[site] = IN
            if not best.units[site] and (units := self._find_tie(state, best.units.sum())) is not None:
                best.units = units
            state[site] = IN if best.units[site] else OUT

    def _find_tie(self, state: Array, most_units: int) -> Array | None:
        return self._race([tree.find_tie(state, most_units) for tree in self._trees])

    def _race(self, runners: Sequence[Steps[_Result]]) -> _Result:
        """The result of the first to finish. Each turn goes to the one with the most patience left."""
        while (most := max(self._patience)) > 0:
            self._report_and_heed_deadline()
            turn = self._patience.index(most)
            try:
                self._patience[turn] -= next(runners[turn])
            except StopIteration as end:
                return end.value
        raise _Impatient

    def _report_and_heed_deadline(self) -> None:
        if self._found and self._reported is not self._best.units:
            self._reported = self._best.units
            self._found(self.placement)
        self._deadline.remaining()
