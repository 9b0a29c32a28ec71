"""The first stage on HiGHS: its LP relaxation, and the MIP if that is fractional."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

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
_PRIMAL_SIMPLEX = 4


def load_relaxation(highs: Highs, coverage: Coverage, quotas: Sequence[Quota] = ()) -> None:
    """min -Σ saving · y, with y ≤ Σ e over each group. Columns are the sites, then the y; a tail's come last.

    A group with a single site needs no y.
    """
    column = {site: number for number, site in enumerate(coverage.sites)}
    column_of_group = np.zeros(len(coverage.groups), dtype=int)
    rows: list[list[int]] = []
    for number in coverage.useful.nonzero()[0].tolist():
        members = [column[site] for site in coverage.groups[number] if site in column]
        if len(members) > 1:
            members.append(len(column) + len(rows))
            rows.append(members)
        column_of_group[number] = members[-1]
    cost = np.bincount(column_of_group, -coverage.savings * coverage.scale, len(column) + len(rows))
    columns = np.array([index for row in rows for index in row], dtype=int)
    row_of = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    values = np.where(columns < len(column), 1.0, -1.0)
    highs.start(cost, np.zeros(len(cost)), np.ones(len(cost)))
    highs.add_rows(np.zeros(len(rows)), np.full(len(rows), np.inf), row_of, columns, values)
    _add_limits(highs, coverage, quotas)
    if coverage.tail:
        _add_tail(highs, coverage.tail, column_of_group, coverage.scale)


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


def _add_limits(highs: Highs, coverage: Coverage, quotas: Sequence[Quota]) -> None:
    """A row for the budget and for each quota, on an LP whose first columns are the sites."""
    unit = 2.0 ** math.floor(math.log2(coverage.prices.max()))
    members = ([site in among for site in coverage.sites] for among in (set(quota.sites) for quota in quotas))
    matrix = np.array([coverage.prices / unit, *members])
    lower, upper = np.array([(0, coverage.spendable / unit), *(quota[1:] for quota in quotas)], dtype=float).T.copy()
    rows, columns = matrix.nonzero()
    highs.add_rows(lower, upper, rows, columns, matrix[rows, columns])


def _solve_lp(highs: Highs, deadline: Deadline) -> Any:
    """The dual simplex may give up on a tail of very small weight."""
    status = highs.run(deadline)
    if status not in (Status.kOptimal, Status.kInfeasible, Status.kTimeLimit):
        highs.api.clearSolver()
        highs.configure(simplex_strategy=_PRIMAL_SIMPLEX)
        status = highs.run(deadline)
    if status == Status.kTimeLimit:
        raise OutOfTime
    return status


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
