"""An instance as a matrix with an optimal point."""

from dataclasses import replace

from mesbench.formulations.export import model_of
from mesbench.methods import place
from mesbench.problem.errors import InputError, SolverError
from mesbench.problem.instance import Instance
from mesbench.solvers.matrix.disguises import Solved
from mesbench.solvers.matrix.from_pyomo import matrix_of, point_at


def solved_model(instance: Instance, formulation: str) -> Solved | None:
    """The point has the engine's placement. None if there is nothing to solve."""
    try:
        matrix, _ = matrix_of(model_of(instance, formulation))
        point = point_at(matrix, place(instance).placement) if matrix.height else None
    except (InputError, SolverError):  # the engine runs on the installed HiGHS, which may be the one at fault
        return None
    return None if point is None else (replace(matrix, offset=0.0), point)
