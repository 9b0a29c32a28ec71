"""The first stage on HiGHS: its LP relaxation, and the MIP if that is fractional."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mesbench.exact.coverage.first_stage import TAIL_UNIT, Choice, Coverage, Tail
from mesbench.exact.highs import Highs, Status
from mesbench.problem.errors import OutOfTime, SolverError
from mesbench.problem.network import Array
from mesbench.problem.ties import Quota
from mesbench.runtime.deadline import Deadline
from mesbench.runtime.stopping import alarm

# On a small problem, HiGHS spends longer in these than in the search.
_COSTLY_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_SMALL_MIP_ENTRIES = 1_000
# HiGHS's simplex strategies.
_DUAL = 1
_PRIMAL = 4


def load_relaxation(highs: Highs, coverage: Coverage, quotas: Sequence[Quota] = ()) -> list[int]:
    """min -Σ saving · y, with y ≤ Σ e over each group. Columns are the sites, then the y; a tail's come last.

    A group with a single site needs no y. Returns the others, in the order of the first rows.
    """
    column = {site: number for number, site in enumerate(coverage.sites)}
    column_of_group = np.zeros(len(coverage.groups), dtype=int)
    shared = list[int]()
    rows: list[list[int]] = []
    for number in coverage.useful.nonzero()[0].tolist():
        members = [column[site] for site in coverage.groups[number] if site in column]
        if len(members) > 1:
            members.append(len(column) + len(shared))
            rows.append(members)
            shared.append(number)
        column_of_group[number] = members[-1]
    cost = np.bincount(column_of_group, -coverage.savings * coverage.scale, len(column) + len(shared))
    columns = np.array([index for row in rows for index in row], dtype=int)
    row_of = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    values = np.where(columns < len(column), 1.0, -1.0)
    highs.start(cost, np.zeros(len(cost)), np.ones(len(cost)))
    highs.add_rows(np.zeros(len(rows)), np.full(len(rows), np.inf), row_of, columns, values)
    add_limits(highs, coverage, quotas)
    if coverage.tail:
        _add_tail(highs, coverage.tail, column_of_group, coverage.scale)
    return shared


def _add_tail(highs: Highs, tail: Tail, column_of_group: Array, scale: float) -> None:
    """min t + Σ cap · u, with u ≥ cost − t for each scenario."""
    rows = tail.caps.nonzero()[0]
    groups = len(column_of_group)
    first = highs.api.getNumCol()
    count = len(rows)
    cost = TAIL_UNIT * np.append(1, tail.caps[rows])
    highs.api.addVars(count + 1, np.zeros(count + 1), np.full(count + 1, np.inf))
    highs.api.changeColsCost(count + 1, first + np.arange(count + 1, dtype=np.int32), cost)
    highs.api.changeObjectiveOffset(-scale * tail.ceiling)
    to_columns = sparse.csr_array(
        (np.full(groups, scale / TAIL_UNIT), (np.arange(groups), column_of_group)), (groups, first)
    )
    blocks = [tail.savings[rows] @ to_columns, sparse.csr_array(np.ones((count, 1))), sparse.eye_array(count)]
    matrix = sparse.hstack(blocks, format="csr").tocoo()
    highs.add_rows(scale / TAIL_UNIT * tail.costs[rows], np.full(count, np.inf), matrix.row, matrix.col, matrix.data)


def add_limits(highs: Highs, coverage: Coverage, quotas: Sequence[Quota] = ()) -> None:
    """A row for the budget and for each quota, on an LP whose first columns are the sites."""
    unit = 2.0 ** math.floor(math.log2(coverage.prices.max()))
    members = ([site in among for site in coverage.sites] for among in (set(quota.sites) for quota in quotas))
    matrix = np.array([coverage.prices / unit, *members])
    lower, upper = np.array([(0, coverage.spendable / unit), *(quota[1:] for quota in quotas)], dtype=float).T.copy()
    rows, columns = matrix.nonzero()
    highs.add_rows(lower, upper, rows, columns, matrix[rows, columns])


class Bound(NamedTuple):
    saving: float
    units: Array


def _solve_lp(highs: Highs, deadline: Deadline) -> Any:
    """The last basis may be a bad start, and the dual simplex may give up on a tail of very small weight."""
    status = highs.run(deadline)
    for strategy in (_DUAL, _PRIMAL):
        if status not in (Status.kOptimal, Status.kInfeasible, Status.kTimeLimit):
            highs.api.clearSolver()
            highs.configure(simplex_strategy=strategy)
            status = highs.run(deadline)
            highs.configure(simplex_strategy=_DUAL)
    if status == Status.kTimeLimit:
        raise OutOfTime
    return status


def solve_node(highs: Highs, lower: Array, upper: Array, deadline: Deadline) -> Array | None:
    """The LP's solution with the sites held between these bounds, or None if it has none."""
    highs.api.changeColsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)
    status = _solve_lp(highs, deadline)
    if status not in (Status.kOptimal, Status.kInfeasible):
        raise SolverError(f"HiGHS could not solve a node of the coverage tree: {status}")
    return np.array(highs.api.getSolution().col_value) if status == Status.kOptimal else None


class Relaxation:
    """Bounds for the nodes of a tree, from the whole LP."""

    def __init__(self, coverage: Coverage) -> None:
        self._coverage = coverage
        self._highs = Highs()
        self._shared = load_relaxation(self._highs, coverage)

    def solve(self, lower: Array, upper: Array, enough: float, deadline: Deadline) -> Bound | None:
        if (values := solve_node(self._highs, lower, upper, deadline)) is None:
            return None
        return Bound(-self._highs.api.getInfo().objective_function_value / self._coverage.scale, values[: len(lower)])

    def leaf(self) -> tuple[Array, Array | None]:
        """The last node's multipliers and weights. A group with a single site passes all its saving on to it."""
        coverage = self._coverage
        duals = np.array(self._highs.api.getSolution().row_dual).clip(0)
        multipliers = coverage.savings.astype(float)
        weights = None
        if tail := coverage.tail:
            rows = tail.caps.nonzero()[0]
            weights = np.zeros(len(tail.caps))
            weights[rows] = np.minimum(duals[len(duals) - len(rows) :] / TAIL_UNIT, tail.caps[rows])
            weights /= max(weights.sum(), 1.0)
            multipliers += weights @ tail.savings
        multipliers[self._shared] = duals[: len(self._shared)] / coverage.scale
        return multipliers, weights


def _loaded(coverage: Coverage, quotas: Sequence[Quota], deadline: Deadline) -> Highs:
    # `stand_ins` is all the presolve needed, and some HiGHS releases presolve MIPs wrongly.
    highs = Highs(mip_rel_gap=0.0, mip_abs_gap=0.0, presolve="off")
    if coverage.costs or coverage.tail:
        highs.configure(mip_feasibility_tolerance=1e-9)
    with alarm(deadline):
        load_relaxation(highs, coverage, quotas)
    return highs


def _loaded_as_mip(coverage: Coverage, quotas: Sequence[Quota], deadline: Deadline) -> Highs:
    """A new object: one that holds the relaxation's solution would spend a whole time limit on repairing it."""
    highs = _loaded(coverage, quotas, deadline)
    count = len(coverage.sites)
    highs.api.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
    if highs.api.getNumNz() <= _SMALL_MIP_ENTRIES:
        for name in _COSTLY_HEURISTICS:  # not by `configure`: older releases do not know them
            highs.api.setOptionValue(f"mip_heuristic_run_{name}", False)
    return highs


def maximise_with_highs(coverage: Coverage, quotas: Sequence[Quota], deadline: Deadline) -> Choice | None:
    def improved(values: Any, _: float, bound: float) -> None:
        placement = tuple(site for column, site in enumerate(coverage.sites) if values[column] > 0.5)
        found.append(Choice(placement, min(most, -bound) / coverage.scale, False))

    # The relaxation is usually integral, and far cheaper than starting the MIP solver.
    highs = _loaded(coverage, quotas, deadline)
    count = len(coverage.sites)
    status = _solve_lp(highs, deadline)
    most = -highs.api.getInfo().objective_function_value
    found = [Choice((), most / coverage.scale, False)]
    if status == Status.kOptimal:
        units = np.array(highs.api.getSolution().col_value[:count])
        if np.abs(units - units.round()).max() <= 1e-12:
            improved(units, -most, -most)
        else:
            status = Status.kTimeLimit
            with suppress(OutOfTime):
                highs = _loaded_as_mip(coverage, quotas, deadline)
                status = highs.run(deadline, improved)
                info = highs.api.getInfo()
                if info.primal_solution_status == 2:
                    improved(highs.api.getSolution().col_value, info.objective_function_value, info.mip_dual_bound)
    if status == Status.kInfeasible:
        return None
    if status not in (Status.kOptimal, Status.kTimeLimit):
        raise SolverError(f"HiGHS could not solve the coverage problem: {status}")
    return found[-1]._replace(proved=status == Status.kOptimal)
