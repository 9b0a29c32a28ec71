"""Solving a matrix with SciPy's own copy of HiGHS, which no installed solver can sway."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from mesbench.matrix.model import Matrix, Vector

_SECONDS = 20


def best_point(matrix: Matrix) -> Vector | None:
    """An optimal point, if one is found. It is only a proposal: whoever needs to rely on it must check it."""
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
            return np.where(matrix.integer, result.x.round(), result.x).clip(matrix.lower, matrix.upper) + 0.0
    return None


def completed(matrix: Matrix, point: Vector) -> Vector | None:
    """The best point that agrees with this one in the integer columns."""
    return best_point(matrix.fixed(matrix.integer, point[matrix.integer].round()).relaxed())
