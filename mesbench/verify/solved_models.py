"""An instance as a matrix with an optimal point."""

from dataclasses import replace

import numpy as np

from mesbench.formulations.export import model_of
from mesbench.methods import place
from mesbench.problem.errors import InputError, SolverError
from mesbench.problem.instance import Instance, Placement
from mesbench.solvers.claims import unit_name
from mesbench.solvers.matrix.disguises import Solved
from mesbench.solvers.matrix.from_pyomo import matrix_of
from mesbench.solvers.matrix.model import Matrix, Vector
from mesbench.solvers.matrix.neutral import best_point


def solved_model(instance: Instance, formulation: str) -> Solved | None:
    """The point has the engine's placement. None if there is nothing to solve."""
    try:
        matrix, _ = matrix_of(model_of(instance, formulation), {})
        point = point_at(matrix, place(instance).placement) if matrix.height else None
    except (InputError, SolverError):  # the engine runs on the installed HiGHS, which may be the one at fault
        return None
    return None if point is None else (replace(matrix, offset=0.0), point)


def point_at(matrix: Matrix, placement: Placement) -> Vector | None:
    """The best point with these units."""
    is_unit = np.array([name.startswith("unit_") for name in matrix.column_names], dtype=bool)
    placed = np.isin(matrix.column_names[is_unit], [unit_name(site) for site in placement])
    return best_point(matrix.fixed(is_unit, placed.astype(float)).relaxed())
