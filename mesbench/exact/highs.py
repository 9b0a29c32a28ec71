"""The little of highspy that `exact` needs, in calls that every supported release has."""

import math
from typing import Any

import highspy
import numpy as np

from mesbench.problem.errors import OutOfTime, SolverError
from mesbench.problem.network import Array
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.solvers.highs import Improved, run_supervised

Status = highspy.HighsModelStatus

_TINY_LP_ENTRIES = 5_000  # up to here an LP ends in a fraction of a second, and a thread would slow it down


class Highs:
    """A reusable HiGHS object: making one costs more than solving a small LP."""

    def __init__(self, **options: Any) -> None:
        self.api = highspy.Highs()
        self._options: dict[str, Any] = {}
        self.configure(output_flag=False, small_matrix_value=1e-12, **options)

    def configure(self, **options: Any) -> None:
        self._options |= options
        for name, value in options.items():
            if self.api.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS refused the option {name}={value}")

    def start(self, cost: Array, lower: Array, upper: Array) -> None:
        """Forget the last model and its basis, so that no result depends on what was solved before."""
        self.api.clearModel()
        nothing = np.zeros(0, dtype=np.int32)
        starts = np.zeros(len(cost), dtype=np.int32)
        self._require(self.api.addCols(len(cost), cost, lower, upper, 0, starts, nothing, np.zeros(0)))

    def add_rows(self, lower: Array, upper: Array, rows: Array, columns: Array, values: Array) -> None:
        """Add rows from (row, column, value) triples that are sorted by row."""
        starts = np.searchsorted(rows, np.arange(len(lower))).astype(np.int32)
        indices = columns.astype(np.int32)
        self._require(self.api.addRows(len(lower), lower, upper, len(values), starts, indices, values))

    def set_costs(self, cost: Array) -> None:
        self._require(self.api.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost))

    def run(self, deadline: Deadline = NO_DEADLINE, improved: Improved | None = None) -> Any:
        """Solve, and return the model's status; a MIP needs `improved`. Raises OutOfTime if HiGHS is late."""
        seconds = deadline.remaining()
        # HiGHS counts its time limit over all the runs of one object.
        self.api.setOptionValue("time_limit", self.api.getRunTime() + seconds if seconds < math.inf else 1e30)
        if improved is None and self.api.getNumNz() <= _TINY_LP_ENTRIES:
            self.api.run()
            return self.api.getModelStatus()
        try:
            run_supervised(self.api, deadline, improved)
        except (OutOfTime, KeyboardInterrupt):
            self.api = highspy.Highs()  # the old one may still be running
            self.configure(**self._options)
            raise
        return self.api.getModelStatus()

    def solved(self, deadline: Deadline = NO_DEADLINE) -> bool:
        """Solve, and say whether an optimum was found. Raises OutOfTime."""
        status = self.run(deadline)
        if status == Status.kTimeLimit:
            raise OutOfTime
        return status == Status.kOptimal

    @staticmethod
    def _require(status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the model: its numbers span too wide a range")
