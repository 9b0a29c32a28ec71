"""Whether a solver's claim is right, explained by its tolerances, or false. docs/fuzz.md states these rules."""

import re
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from mesbench.solvers.backend import Claimed, Traits
from mesbench.solvers.endings import Gap, Settings, numbers_among
from mesbench.solvers.matrix.model import Matrix, Vector
from mesbench.solvers.matrix.neutral import best_point, completed, is_bounded

FAULTS = (
    "false-infeasible",
    "false-unbounded",
    "false-optimal",
    "false-bound",
    "false-objective",
    "infeasible-solution",
    "crash",
    "hang",
)
_RIGHT = 1e-6
_FAR = 100  # times the tolerance: an error beyond this is false
_LEAK = 10  # times the tolerance: how much of it a solver may have used inside, on its scaled model
_UNKNOWN_GAP = 1e-3  # ten times the usual default
_TOLERANCE = re.compile(r"(?!.*gap).*(tol|tolerances?[a-z]*|eps)|(integer|primal|dual)t[a-z]*")


class Verdict(NamedTuple):
    """`kind` is one of FAULTS, or else `right`, `tolerated`, `stopped`, `failed` or `unlicensed`."""

    kind: str
    message: str = ""

    @property
    def is_fault(self) -> bool:
        return self.kind in FAULTS


class Leniency(NamedTuple):
    tolerance: float
    gap: float  # relative
    absolute_gap: float = 0.0

    @classmethod
    def under(cls, options: Settings, traits: Traits) -> Self:
        """A user who loosens a tolerance or allows a gap has asked for what follows."""
        gap = Gap.among(options)
        tolerances = [value for name, value in numbers_among(options) if _TOLERANCE.fullmatch(name) and value < 1]
        least_gap = 0.0 if traits.zero_gap else _UNKNOWN_GAP
        return cls(max([traits.tolerance, *tolerances]), max(least_gap, gap.relative), gap.absolute)

    def __str__(self) -> str:
        absolute = f", and an absolute one of {self.absolute_gap:g}" if self.absolute_gap else ""
        return f"a tolerance of {self.tolerance:g} and a relative gap of {self.gap:g}{absolute}"


def judge(matrix: Matrix, witness: Vector, claimed: Claimed, leniency: Leniency) -> Verdict:
    """In floating point, and taking the witness on trust. A fault stands only once the witness is exact."""
    if claimed.status in ("crashed", "hung"):
        return Verdict("crash" if claimed.status == "crashed" else "hang", claimed.detail)
    # Solvers say `infeasible` of an unbounded model too.
    if claimed.status == "infeasible" and is_bounded(matrix):
        return Verdict("false-infeasible", f"it calls the model infeasible, but {_against(matrix, witness)}")
    if claimed.status == "unbounded" and matrix.is_plainly_bounded:
        return Verdict("false-unbounded", "it calls the model unbounded, but every column with a cost is bounded")
    if claimed.status not in ("optimal", "feasible", "stopped"):
        return Verdict("unlicensed" if claimed.status == "unlicensed" else "failed", claimed.detail)
    if claimed.status == "stopped" or (claimed.status == "feasible" and claimed.bound is None):
        return _false_bound(matrix, witness, witness, claimed, leniency) or Verdict("stopped")
    if claimed.point is None or claimed.objective is None:
        return Verdict("failed", "it claims an optimum, and gives no solution")
    return _judge_optimum(matrix, witness, claimed, claimed.point, claimed.objective, leniency)


def _judge_optimum(
    matrix: Matrix, witness: Vector, claimed: Claimed, point: Vector, objective: float, leniency: Leniency
) -> Verdict:
    if not np.isfinite([*point, objective]).all():
        return Verdict("infeasible-solution", "its solution holds a value that is no finite number")
    share, amount, place = _worst_violation(matrix, point)
    if share > _FAR * leniency.tolerance:
        return Verdict("infeasible-solution", f"the solution that it calls optimal breaks {place} by {amount:.6g}")
    best = float(matrix.cost @ witness)
    own = float(matrix.cost @ point)
    # At a gap that we did not see among its options, a solver's own bound may still be true.
    least = claimed.bound if claimed.status == "feasible" and claimed.bound is not None else objective
    no_gap = Leniency(leniency.tolerance, 0.0)
    if _is_above(objective, matrix, witness, point, leniency) and _is_above(least, matrix, witness, point, no_gap):
        message = f"it calls {_stated(matrix, objective)} optimal, but {_against(matrix, witness)}"
        return Verdict("false-optimal", message)
    if abs(objective - own) > _FAR * leniency.tolerance * _size(matrix.cost, point):
        message = f"it gives the objective as {_stated(matrix, objective)}, but its point has {_stated(matrix, own)}"
        return Verdict("false-objective", message)
    is_right = share <= _RIGHT and abs(objective - best) <= _RIGHT * (1 + abs(best))
    return _false_bound(matrix, witness, point, claimed, leniency) or Verdict("right" if is_right else "tolerated")


def _false_bound(
    matrix: Matrix, witness: Vector, point: Vector, claimed: Claimed, leniency: Leniency
) -> Verdict | None:
    # Some solvers give the objective as the bound, once it is within their gap.
    if claimed.bound is None or not _is_above(claimed.bound, matrix, witness, point, leniency):
        return None
    bound = "an upper bound" if matrix.maximized else "a lower bound"
    return Verdict("false-bound", f"it calls {_stated(matrix, claimed.bound)} {bound}, but {_against(matrix, witness)}")


def _stated(matrix: Matrix, objective: float) -> str:
    """With the sign that it has for a reader of the file."""
    return f"{matrix.sign * objective + 0.0:.10g}"


def _against(matrix: Matrix, witness: Vector) -> str:
    return f"the witness is feasible, with objective {_stated(matrix, float(matrix.cost @ witness))}"


def _size(coefficients: Vector, point: Vector) -> float:
    """How much a sum can change when each value changes by 1, or by its own size."""
    return float(1 + np.abs(coefficients) @ np.maximum(1, np.abs(point)))


def _worst_violation(matrix: Matrix, point: Vector) -> tuple[float, float, str]:
    """As a share of the row's size, as an amount, and where."""
    activity = matrix.activities(point)
    scale = np.maximum(1, np.abs(point))
    row_sizes = 1 + matrix.row_sums(np.abs(matrix.value) * scale[matrix.column])
    # Presolve may solve an equation for a column, whose bounds then bear all that the row is off by.
    column_sizes = 1 + scale
    in_equation = (matrix.row_lower == matrix.row_upper)[matrix.row]
    np.maximum.at(column_sizes, matrix.column, in_equation * row_sizes[matrix.row] / np.abs(matrix.value))
    kinds = [
        ("row", matrix.row_names, np.maximum(matrix.row_lower - activity, activity - matrix.row_upper), row_sizes),
        ("the bounds of", matrix.column_names, np.maximum(matrix.lower - point, point - matrix.upper), column_sizes),
        ("the integrality of", matrix.column_names, matrix.integer * np.abs(point - point.round()), 1 + scale),
    ]
    worst = 0.0, 0.0, ""
    for kind, names, amounts, sizes in kinds:
        if len(names):
            k = np.argmax(amounts / sizes)
            worst = max(worst, (float(amounts[k] / sizes[k]), float(amounts[k]), f"{kind} {names[k]}"))
    return worst


def _is_above(value: float, matrix: Matrix, witness: Vector, point: Vector, leniency: Leniency) -> bool:
    """Whether `value` exceeds the witness's objective by more than the gap and all tolerances can explain."""
    best = float(matrix.cost @ witness)
    tolerance = leniency.tolerance
    move = point - witness
    margin = leniency.absolute_gap + leniency.gap * (1 + max(abs(value), abs(best)))
    margin += _FAR * tolerance * _size(matrix.cost, point)
    # A solver ignores reduced costs and duals within its tolerance, however far the move that they would pay for.
    margin += tolerance * float(np.abs(move).sum() + np.abs(matrix.activities(move)).sum())
    return value - best > margin and value - best > margin + _leak(matrix, point, _LEAK * tolerance)


def _leak(matrix: Matrix, point: Vector, slack: float) -> float:
    """What a solver can gain at these integer values by using its tolerances, as a big-M allows.

    It may take such a solution for the best, and then report it cleaned.
    """

    def widened(limits: Vector, sign: int) -> Vector:
        return limits + sign * slack * np.maximum(1, np.abs(limits))

    held = matrix.fixed(matrix.integer, point[matrix.integer].round()).relaxed()
    loose = replace(held, lower=widened(held.lower, -1), upper=widened(held.upper, 1))
    leaky = best_point(replace(loose, row_lower=widened(held.row_lower, -1), row_upper=widened(held.row_upper, 1)))
    if leaky is None:
        return np.inf
    clean = completed(matrix, point)
    return float(matrix.cost @ ((point if clean is None else clean) - leaky))
