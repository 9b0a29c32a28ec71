"""Solving a model for its placement, on any solver, held to a deadline and to Ctrl-C."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, Self

import numpy as np
from pyomo.common.tee import capture_output

from mesbench.problem.answer import Answer
from mesbench.problem.errors import OutOfTime, SolverError, SolverUnavailable
from mesbench.problem.instance import Placement
from mesbench.problem.ties import Quota
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import alarm, keeping_interrupts
from mesbench.solvers.backend import Claimed, Watch, finite, without_columns
from mesbench.solvers.choice import Solver
from mesbench.solvers.endings import stop_status
from mesbench.solvers.matrix.from_pyomo import matrix_of
from mesbench.solvers.matrix.model import Matrix, Vector


class Outcome(NamedTuple):
    """The solver's own word, in the terms of an `Answer`."""

    status: str
    placement: Placement = ()
    objective: float | None = None
    bound: float | None = None

    @property
    def is_unproved(self) -> bool:
        return self.status not in ("optimal", "infeasible")

    def answer(self, started: float, built: float) -> Answer:
        """With the times since these two readings of `perf_counter`."""
        return Answer(**self._asdict(), build_seconds=built - started, solve_seconds=time.perf_counter() - built)


@dataclass
class Milp:
    matrix: Matrix
    units: Mapping[Any, int]  # the column of each binary that a placement may list
    solver: Solver
    cost_unit: float = 1.0  # the solver sees the costs divided by it
    presolve: bool = True
    may_be_unbounded: bool = False  # or that claim is the solver's failure

    @classmethod
    def of(cls, model: Any, solver: str | Solver, units: Any = None, **settings: Any) -> Self:
        """From a Pyomo model. `units` is an indexed variable of it, by default `unit`."""
        with keeping_interrupts():
            matrix, columns = matrix_of(model, model.unit if units is None else units)
        # The two sides of a range have one name.
        matrix = replace(matrix, row_names=np.array([f"r{row}" for row in range(matrix.height)], dtype=object))
        return cls(matrix, columns, Solver(solver) if isinstance(solver, str) else solver, **settings)

    def exclude(self, placement: Collection[Any]) -> None:
        """From now on, at least one unit must differ from this placement."""
        signs = {column: -1.0 if key in placement else 1.0 for key, column in self.units.items()}
        self.matrix = self.matrix.with_added_row(f"other_{self.matrix.height}", signs, lower=1 - len(placement))

    def solve(
        self,
        quotas: Sequence[Quota] = (),
        deadline: Deadline = NO_DEADLINE,
        found: Callable[[Placement], None] = lambda placement: None,
    ) -> Outcome:
        """To zero gap, with `quotas` for this run only. HiGHS and SCIP tell `found` of each better placement."""
        best = Outcome("time_limit")  # all that is left of a solver that does not stop in time

        def improved(units: Vector, objective: float, bound: float) -> None:
            nonlocal best
            best = Outcome("time_limit", self._placement(units), self._cost(objective), self._cost(bound))
            found(best.placement)

        try:
            with keeping_interrupts():
                return self._outcome(self._run(self._meeting(quotas), Watch(deadline, self._columns, improved)))
        except OutOfTime:
            return best

    @property
    def _columns(self) -> list[int]:
        return list(self.units.values())

    def _meeting(self, quotas: Sequence[Quota]) -> Matrix:
        matrix = self.matrix
        for number, quota in enumerate(quotas):
            ones = {self.units[site]: 1.0 for site in quota.sites}
            matrix = matrix.with_added_row(f"least_{number}", ones, lower=quota.least)
            matrix = matrix.with_added_row(f"most_{number}", ones, upper=quota.most)
        return matrix

    def _run(self, matrix: Matrix, watch: Watch) -> Claimed:
        if not matrix.width:
            return without_columns(matrix)
        backend = self.solver.load()
        options = backend.strict_options(dict(self.solver.options), self.presolve)
        with TemporaryDirectory(prefix="mesbench-") as folder:
            with alarm(watch.deadline):
                scaled = replace(matrix, cost=matrix.cost / self.cost_unit)
                job = backend.job(scaled, options, watch.deadline.remaining(), Path(folder))
            with capture_output(capture_fd=True):  # solvers print some warnings even when told to be quiet
                return backend.run(job._replace(watch=watch))

    def _outcome(self, claimed: Claimed) -> Outcome:
        status = claimed.status
        if status == "infeasible" or (status == "unbounded" and self.may_be_unbounded):
            return Outcome(status)
        if status == "unlicensed":
            raise SolverUnavailable(f"{claimed.detail}; use another solver")
        objective = None if claimed.point is None else self._cost(claimed.objective)
        if status not in ("optimal", "feasible", "stopped") or (status == "optimal" and objective is None):
            raise SolverError(f"{self.solver.load().name} stopped without a result: {claimed.detail}")
        is_solved_lp = status == "optimal" and not self.matrix.integer.any()
        return Outcome(
            stop_status(claimed.detail) if status == "stopped" else status,
            () if claimed.point is None or objective is None else self._placement(claimed.point[self._columns]),
            objective,
            objective if is_solved_lp else self._cost(claimed.bound),
        )

    def _cost(self, reported: float | None) -> float | None:
        value = finite(reported)
        return None if value is None else value * self.cost_unit + self.matrix.offset

    def _placement(self, values: Vector) -> Placement:
        return tuple(sorted(key for key, value in zip(self.units, values.tolist(), strict=True) if value > 0.5))
