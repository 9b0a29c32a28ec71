"""Bounds for a first stage with a tail, from an LP in the sites alone (Benders cuts).

The saving is concave in fractional units, so its tangent at any point bounds it everywhere. A tangent takes
one pass over the scenarios, where the plain LP would need a row for each.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from mesbench.exact.coverage.first_stage import TAIL_UNIT, Coverage, Tail
from mesbench.exact.coverage.relaxation import Bound, add_limits, solve_node
from mesbench.exact.highs import Highs
from mesbench.problem.network import Array
from mesbench.runtime.deadline import Deadline

_ROOT_ROUNDS = 60
_NODE_ROUNDS = 6
_KEPT_CUTS = 80  # besides those that bind
_TOLERANCE = 1e-9


class Cut(NamedTuple):
    """saving ≤ constant + slopes · units. At `point`, both sides are `saving`."""

    constant: float
    slopes: Array
    point: Array
    saving: float


class Cuts:
    """Columns are the sites and then the saving; rows are the budget and then the cuts."""

    def __init__(self, coverage: Coverage, tail: Tail) -> None:
        self._coverage = coverage
        self._tail = tail
        self._scale = coverage.scale / TAIL_UNIT
        self._highs = Highs(primal_feasibility_tolerance=_TOLERANCE, dual_feasibility_tolerance=_TOLERANCE)
        self._highs.configure(presolve="off")
        self._by_site = coverage.incidence
        self._by_group = self._by_site.T.tocsr()
        self._tail_by_group = tail.savings.T.tocsr()
        self._alone = np.diff(self._by_group.indptr) == 1
        self._at_root = True
        sites = np.zeros(len(coverage.sites))
        self._highs.start(np.append(sites, -1), np.append(sites, -np.inf), np.append(sites + 1, np.inf))
        add_limits(self._highs, coverage)
        self._cuts: list[Cut] = []
        self._add([self._tangent(sites)])

    def solve(self, lower: Array, upper: Array, enough: float, deadline: Deadline) -> Bound | None:
        """Add cuts until the bound is down to `enough`, is exact, or is better left to branching."""
        at_root = self._at_root
        self._at_root = False
        tried = list[Cut]()
        for rounds in count():
            if (values := solve_node(self._highs, lower, upper, deadline)) is None:
                break
            bound = Bound(values[-1] / self._scale, units := values[:-1].clip(0, 1))
            best = max(tried, key=lambda cut: cut.saving, default=None)
            stays_open = best and best.saving > enough and rounds >= 2
            give_up = rounds >= _ROOT_ROUNDS if at_root else rounds >= _NODE_ROUNDS or stays_open
            if bound.saving <= enough or (give_up and np.minimum(units, 1 - units).max() > _TOLERANCE):
                return bound
            cuts = [self._tangent(units)]
            repeated = any(np.abs(cut.point - units).max() <= _TOLERANCE for cut in tried)
            if repeated or (bound.saving - cuts[0].saving) * self._scale <= _TOLERANCE:
                return bound
            if best:  # halfway to the best point so far: tangents at the LP's own corners zigzag
                cuts.append(self._tangent((best.point + units) / 2))
            self._forget_idle_cuts()
            self._add(cuts)
            tried += cuts
        return None

    def leaf(self) -> tuple[Array, Array | None]:
        """The LP's duals mix its cuts into one, and that one's multipliers and weights are the same mix."""
        shares = self._shares()
        parts = [self._duals(self._cuts[number].point)[:2] for number in shares.nonzero()[0].tolist()]
        multipliers, weights = (shares[shares > 0] / shares.sum() @ np.array(part) for part in zip(*parts, strict=True))
        return multipliers, weights

    def _duals(self, units: Array) -> tuple[Array, Array, float]:
        """A group that is short of one whole unit passes its saving on to its sites; the others keep theirs."""
        tail = self._tail
        units_in = self._by_group @ units
        weights = tail.weights(units_in.clip(max=1))
        savings = self._coverage.savings + self._tail_by_group @ weights
        multipliers = savings * ((units_in < 1 - _TOLERANCE) | self._alone)
        return multipliers, weights, tail.ceiling - (weights * tail.costs).sum() + (savings - multipliers).sum()

    def _tangent(self, units: Array) -> Cut:
        multipliers, _, constant = self._duals(units)
        slopes = self._by_site @ multipliers
        return Cut(constant, slopes, units, constant + (slopes * units).sum())

    def _shares(self) -> Array:
        return np.array(self._highs.api.getSolution().row_dual[1:]).clip(0)

    def _add(self, cuts: list[Cut]) -> None:
        matrix = np.array([np.append(self._scale * cut.slopes, -1) for cut in cuts])
        least = -self._scale * np.array([cut.constant for cut in cuts])
        rows, columns = matrix.nonzero()
        self._highs.add_rows(least, np.full(len(cuts), np.inf), rows, columns, matrix[rows, columns])
        self._cuts += cuts

    def _forget_idle_cuts(self) -> None:
        if len(self._cuts) > 2 * _KEPT_CUTS and len(idle := (self._shares() == 0).nonzero()[0]) > 2 * _KEPT_CUTS:
            oldest = idle[:-_KEPT_CUTS]
            self._highs.api.deleteRows(len(oldest), (1 + oldest).astype(np.int32))
            self._cuts = [self._cuts[number] for number in np.delete(np.arange(len(self._cuts)), oldest).tolist()]
