"""Small matrices written by hand, and solvers that run in the test's own process."""

import numpy as np

from mesbench.solvers.backend import merged
from mesbench.solvers.choice import Solver
from mesbench.solvers.matrix.model import Matrix

INF = np.inf


def matrix(columns, rows):
    """Columns are {name: (cost, lower, upper)}, integer if the name starts with z; rows are (lower, terms, upper)."""
    names = list(columns)
    entries = [(k, names.index(name), value) for k, (_, terms, _) in enumerate(rows) for name, value in terms.items()]
    cost, lower, upper = np.array(list(columns.values()), dtype=float).T
    row, column, value = map(np.array, zip(*entries, strict=True))
    return Matrix(
        np.array(names, dtype=object),
        *(cost, lower, upper, np.array([name.startswith("z") for name in names])),
        np.array([f"r{k}" for k in range(len(rows))], dtype=object),
        *(np.array([each[side] for each in rows], dtype=float) for side in (0, 2)),
        *(row, column, value.astype(float)),
    )


def solved_by(name, model, folder):
    solver = Solver(name, is_command=True) if "{" in name else Solver.named(name)
    backend = solver.load()
    return backend.run(backend.job(model, merged(backend.traits.zero_gap, dict(solver.options)), 300, folder))
