"""Solving a matrix with SciPy's own copy of HiGHS, which no installed solver can sway."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from mesbench.solvers.matrix.model import Matrix, Vector

_SECONDS = 20
_WITHOUT_POINT = {2: np.inf, 3: -np.inf}


def attempts(matrix: Matrix) -> Iterator[tuple[float, Vector | None]]:
    """The least objective and its point, without presolve and then with it, if that run can tell.

    An infeasible or unbounded model has an infinite objective, and no point.
    """
    if not matrix.width:  # SciPy refuses such a model
        yield (0.0, np.zeros(0)) if matrix.admits_zero else (np.inf, None)
        return
    places = matrix.row.astype(np.int32), matrix.column.astype(np.int32)
    rows = csr_array((matrix.value, places), shape=(matrix.height, matrix.width))
    for presolve in (False, True):
        result = milp(
            matrix.cost,
            integrality=matrix.integer,
            bounds=Bounds(matrix.lower, matrix.upper),
            constraints=LinearConstraint(rows, matrix.row_lower, matrix.row_upper),
            options={"presolve": presolve, "mip_rel_gap": 0, "time_limit": _SECONDS},
        )
        if result.success:
            point = np.where(matrix.integer, result.x.round(), result.x).clip(matrix.lower, matrix.upper) + 0.0
            yield float(result.fun), point
        elif result.status in _WITHOUT_POINT and "rror" not in result.message:  # a refused model has that status too
            yield _WITHOUT_POINT[result.status], None


def best_point(matrix: Matrix) -> Vector | None:
    """An optimal point, if one is found. It is only a proposal: whoever needs to rely on it must check it."""
    return next((point for _, point in attempts(matrix) if point is not None), None)


def is_bounded(matrix: Matrix) -> bool:
    """Whether the objective of a feasible model is seen to have a least value."""
    return matrix.is_plainly_bounded or best_point(matrix.relaxed()) is not None


def completed(matrix: Matrix, point: Vector) -> Vector | None:
    """The best point that agrees with this one in the integer columns."""
    return best_point(matrix.fixed(matrix.integer, point[matrix.integer].round()).relaxed())
