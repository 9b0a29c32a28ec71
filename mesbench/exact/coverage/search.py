"""The one search for the first stage: it finds the optimum, chooses among ties, and shows each step to a certificate.

docs/engine.md describes it. `branching.py` visits the nodes; this file keeps the best placement and sets their aim.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from mesbench.exact.compiled.cache import wait_for
from mesbench.exact.coverage.branching import FINISHED, LOOK, MAY_TIE, Aim
from mesbench.exact.coverage.first_stage import Choice, Coverage
from mesbench.exact.coverage.swapping import SHORT_TAIL, Swapper
from mesbench.exact.coverage.tableau import IN, OUT
from mesbench.exact.coverage.tree import Region, Side, Tree
from mesbench.problem.errors import OutOfTime
from mesbench.problem.instance import Placement
from mesbench.problem.network import Array
from mesbench.problem.ties import Quota, preferred
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

# Up to here, HiGHS or plain Python is done before the kernels would be loaded.
_FEW_ENTRIES = 1000
_FEW_SITES = 100

# Efforts, in operations
_UNCOMPILED = 3e6
_PAUSE = 3e5  # the work in Python
_BETWEEN_PAUSES = 3e7
_BETWEEN_LOOKS = 3000  # for each entry of the problem
_FIRST_SWAPS = 2e8
_EAGER_SWAPS = 1e9
_SECOND = 3e9
_PATIENCE = 5e8
_PATIENCE_WITH_A_TAIL = 1e10

_ROOT_SHARE = 0.01
_MOSTLY_UNDONE = 0.8  # of the tree: a better placement is then worth a new start
_LEAST_PROGRESS = 1e-6  # of the tree, while the effort doubles


def is_worth_searching(sites: int, entries: int) -> bool:
    return entries > _FEW_ENTRIES or sites > _FEW_SITES


def is_large(coverage: Coverage) -> bool:
    return is_worth_searching(len(coverage.sites), coverage.entries)


class Search:
    """`found` is told of each better placement. Costs are what `coverage.left` gives.

    While the search stalls, `relief` is called now and then with about the seconds that it has taken. If that returns
    True, the search stops as at its deadline.
    """

    def __init__(
        self,
        coverage: Coverage,
        placement: Placement = (),
        deadline: Deadline = NO_DEADLINE,
        found: Callable[[Placement], None] | None = None,
        relief: Callable[[float], bool] | None = None,
    ) -> None:
        self.coverage = coverage
        self.placement = placement
        self.cost = coverage.left(placement)
        self._no_unit = coverage.left(())
        self._deadline = deadline
        self._found = found
        self._relief = relief
        self._patience = _PATIENCE_WITH_A_TAIL if coverage.tail else _PATIENCE
        self._relief_at = self._patience
        self._effort = np.zeros(1)
        self._compile_at = 0.0 if is_large(coverage) else _UNCOMPILED
        self._is_compiled = False
        self._look_at = 0.0
        self._root_gap = 0.0
        self._bound = 0.0
        self._may_tie: list[tuple[float, Region]] = []
        self._plant()

    def choice(self) -> Choice:
        """The preferred optimal placement or, at the deadline, the best so far."""
        try:
            self._minimise()
        except OutOfTime:
            return Choice(self.placement, self._no_unit - min(self._proved_bound(), self.cost), False)
        with suppress(OutOfTime):  # optimality is proved; only the choice among ties would be cut short
            self._may_tie = [(bound, region) for bound, region in self._may_tie if bound < self.cost + self.margin]
            toll = self.tree.tabulator.charge_for_units()
            self.placement = preferred(self.placement, self.coverage.sites, partial(self._find_tie, toll))
        return Choice(self.placement, self.coverage.saving(self.placement), True)

    @property
    def margin(self) -> float:
        return self.coverage.margin(self._no_unit - self.cost)

    def steps(self, region: Region, allowance: float, is_exact: bool = False) -> Iterator[int]:
        """What is done with each node in turn, with its bound explained. A bound may fall short by the `allowance`.

        With `is_exact`, the first bound is the LP's own, and decides no site.
        """
        self.tree.start(region)
        while True:
            enough = self.cost - allowance
            aim = self._aim(enough, enough, len(region.sides))._replace(explains=True, pause_at=0.0)
            done = self._advance(aim._replace(decides_sites=False, root_share=0.0) if is_exact else aim)
            if done == FINISHED:
                return
            if done == LOOK:
                self._offer(self._look())
            else:
                yield done

    def call_kernels(self) -> None:
        self._start_again()
        self.tree.advance(self._aim(self.cost, self.cost, 0), is_compiled=True)
        Swapper(self.capped, self.tree, self.placement).walk(self.placement)

    def _plant(self) -> None:
        """No good placement leaves a saving of over twice the best cost, so the LP need not see how large it is."""
        self._cap = max(2 * self.cost, 1e4 * self.margin)
        self.capped = self.coverage.capped(self._cap)
        self.tree = Tree(self.capped, self._effort)
        if self.placement:
            self.tree.include(1.0 * np.isin(self.coverage.sites, self.placement))

    def _start_again(self) -> None:
        self._may_tie = []
        self.tree.start(self.tree.everywhere)

    def _minimise(self) -> None:
        self._start_again()
        undone = 1.0
        swapper = None
        swap_at = _FIRST_SWAPS if self.coverage.tail and self.tree.tabulator.tail_length <= SHORT_TAIL else math.inf
        while (done := self._advance(self._aim(self.cost - self.margin / 2, self.cost + self.margin, 0))) != FINISHED:
            self._effort[0] += _PAUSE * self._is_compiled
            if done == MAY_TIE:
                self._may_tie.append((self.tree.nodes[-1]["bound"] * self.tree.tabulator.unit, self.tree.region()))
            elif done == LOOK and self._offer(self._look()) and self._is_blurred():
                self._plant()
                self._start_again()
                swapper = None
            if self._effort[0] >= swap_at and self.placement:
                swapper = swapper or Swapper(self.capped, self.tree, self.placement)
                swap_at = 1.3 * self._effort[0]
                if self._swap(swapper) and self._undone() > _MOSTLY_UNDONE:
                    self._bound = self._proved_bound()
                    self._start_again()
            if self._effort[0] >= self._relief_at:
                before, undone = undone, self._undone()
                self._call_relief(is_stalled=abs(before - undone) < _LEAST_PROGRESS)  # a new start is progress too

    def _call_relief(self, is_stalled: bool = True) -> None:
        self._relief_at = 2 * self._effort[0]
        if is_stalled and self._relief and self._relief(float(self._effort[0]) / _SECOND):
            raise OutOfTime

    def _swap(self, swapper: Swapper) -> bool:
        """Swaps get a quarter as much effort as the tree at first, and later far less. True if they gained."""
        effort = float(self._effort[0])
        has_gained = False
        while swapper.effort < min(effort / 4, _EAGER_SWAPS + effort / 30):
            self._deadline.remaining()
            if (units := swapper.walk(self.placement)) is not None:
                self.tree.include(1.0 * units)
                has_gained |= self._offer(units)
        return has_gained

    def _find_tie(self, toll: float, quotas: Sequence[Quota]) -> Placement | None:
        sides = []
        for quota in quotas:
            sites = np.searchsorted(self.coverage.sites, quota.sites)
            sides += [Side(sites, quota.least, IN), Side(sites, quota.most + 1, OUT)]
        self._relief_at = max(self._relief_at, self._effort[0] + self._patience)
        tied = self.cost + self.margin
        cutoff = tied + toll * min(quota.most + len(self.coverage.sites) - len(quota.sites) for quota in quotas)
        for _, (state, own) in self._may_tie:
            self._deadline.remaining()
            if not self.tree.start(region := Region(state, [*sides, *own])):
                continue
            while (done := self._advance(self._aim(cutoff, cutoff, len(region.sides)))) != FINISHED:
                if done == LOOK:
                    units = self._look()
                    is_allowed = all((units[each.sites].sum() >= each.units) == (each.side == IN) for each in sides)
                    if is_allowed and self.coverage.left(placement := self._placement_of(units)) <= tied:
                        self.placement = min(self.placement, placement, key=lambda each: (len(each), each))
                        return placement
                if self._effort[0] >= self._relief_at:
                    self._call_relief()
        return None

    def _aim(self, enough: float, cutoff: float, root_depth: int) -> Aim:
        unit = self.tree.tabulator.unit
        return Aim(
            enough=enough / unit,
            cutoff=cutoff / unit,
            stop=(cutoff + self.margin) / unit,  # so that a bound a little under the LP's still closes the node
            decides_sites=True,
            explains=False,
            root_depth=root_depth,
            root_share=_ROOT_SHARE,
            root_gap=self._root_gap / unit,
            look_at=self._look_at,
            pause_at=float(self._effort[0]) + (_BETWEEN_PAUSES if self._is_compiled else 0.0),
        )

    def _advance(self, aim: Aim) -> int:
        self._deadline.remaining()
        if not self._is_compiled and self._effort[0] >= self._compile_at:
            self._is_compiled = wait_for("coverage", self._deadline)
        return self.tree.advance(aim, self._is_compiled)

    def _look(self) -> Array:
        """Price the present point on all scenarios. Returns it rounded to the sites with the most of a unit."""
        tree = self.tree
        point = tree.point
        tree.include(point)
        self._look_at = float(self._effort[0]) + _BETWEEN_LOOKS * (self.coverage.entries + 3e4)
        if not (node := tree.nodes[-1])["depth"]:
            self._root_gap = self.cost - float(node["bound"]) * tree.tabulator.unit
        order = np.argsort(-point, kind="stable")
        units = np.zeros(len(point), dtype=bool)
        units[order[self.coverage.prices[order].cumsum() <= self.coverage.spendable]] = True
        return units & (point > 1e-6)

    def _offer(self, units: Array) -> bool:
        """Keep them if they are better."""
        placement = self._placement_of(units)
        if (cost := self.coverage.left(placement)) >= self.cost:
            return False
        self.placement = placement
        self.cost = cost
        if self._found:
            self._found(placement)
        return True

    def _placement_of(self, units: Array) -> Placement:
        return tuple(self.coverage.sites[number] for number in units.nonzero()[0].tolist())

    def _is_blurred(self) -> bool:
        """Whether the table's largest savings could now be far smaller."""
        return max(2 * self.cost, 1e4 * self.margin) < 1e-3 * min(self._cap, 100 * self.tree.tabulator.unit)

    def _proved_bound(self) -> float:
        return max(self._bound, float(self.tree.nodes["bound"].min()) * self.tree.tabulator.unit)

    def _undone(self) -> float:
        """The share of the tree that is left, if each split halved it."""
        depths = self.tree.nodes["depth"]
        return float((0.5 ** (depths[:-1] + 1)).sum() + 0.5 ** depths[-1])
