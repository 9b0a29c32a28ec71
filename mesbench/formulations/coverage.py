"""The coverage problem of `exact` as a Pyomo model, for other solvers and for export."""

from collections.abc import Callable, Sequence
from typing import Any

import pyomo.core as pyo

from mesbench.exact.coverage.first_stage import TAIL_UNIT, Choice, Coverage
from mesbench.problem.instance import Placement
from mesbench.problem.ties import Quota
from mesbench.reference.common import add_rows, first_stage
from mesbench.reference.cvar import add_tail
from mesbench.runtime.deadline import Deadline
from mesbench.runtime.stopping import alarm
from mesbench.solvers.choice import Solver
from mesbench.solvers.milp import Milp


def build(coverage: Coverage, sites: Placement, tail_unit: float = 1.0) -> Any:
    """The rows, and the expression `saving`, which lacks the constant `ceiling`. The caller adds the objective."""
    model = first_stage(sites, coverage.budget, coverage.costs)
    savings = {number: float(coverage.savings[number]) for number in coverage.useful.nonzero()[0].tolist()}
    model.lit = pyo.Var(list(savings), bounds=(0, 1))
    units = {k: sum(model.unit[site] for site in coverage.groups[k] if site in model.unit) for k in savings}
    add_rows(model, "lit_by_unit", (model.lit[number] <= units[number] for number in savings))
    total = sum(saving * model.lit[number] for number, saving in savings.items())
    if tail := coverage.tail:
        costs = tail.costs.tolist()
        entries = tail.savings.tocoo()
        for row, number, saving in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True):
            if number in savings:
                costs[row] -= saving * model.lit[number]
        total -= add_tail(model, costs, tail.caps.tolist(), tail_unit)
    model.saving = pyo.Expression(expr=total)
    return model


def maximise(
    solver: str | Solver,
    coverage: Coverage,
    quotas: Sequence[Quota],
    deadline: Deadline,
    ended: Callable[[str], None] = lambda status: None,
) -> Choice | None:
    """`ended` is told the status of a run that gives a choice."""
    with alarm(deadline):
        model = build(coverage, coverage.sites, TAIL_UNIT / coverage.scale)
        model.cost = pyo.Objective(expr=-coverage.scale * model.saving)
        milp = Milp.of(model, solver)
    outcome = milp.solve(quotas, deadline)
    if outcome.status == "infeasible":
        return None
    ended(outcome.status)
    most = float(coverage.savings.sum()) if outcome.bound is None else -outcome.bound / coverage.scale
    return Choice(outcome.placement, most + coverage.ceiling, outcome.status == "optimal")
